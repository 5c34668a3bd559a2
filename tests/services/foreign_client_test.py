"""The servers as another language sees them, through Python's gRPC."""

import glob
import importlib
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
import unittest

import grpc
from google.protobuf.descriptor import FieldDescriptor

from harness import ANY_PORT, MODULES, PASSWORD, PATIENCE, ServicesTest
from harness import eventually, freeze, read_line

EXAMPLES = os.path.abspath("examples")
PROTOS = dict(zip(MODULES, ["buffer", "index", "catalog", "sql"]))
NUMBERS = "with recursive n(i) as (select 1 union all select i + 1 from n) "
GENERATED = tempfile.TemporaryDirectory()


def setUpModule():
    outputs = [f"--python_out={GENERATED.name}", f"--grpc_python_out={GENERATED.name}"]
    plugin = "--plugin=protoc-gen-grpc_python=/usr/bin/grpc_python_plugin"
    subprocess.run(["protoc", "-I.", *outputs, plugin, *glob.glob("proto/*.proto")], check=True)
    sys.path.insert(0, GENERATED.name)
    unittest.addModuleCleanup(GENERATED.cleanup)


def messages_of(module):
    return importlib.import_module(f"proto.{PROTOS[module]}_pb2")


def service_of(module):
    (service,) = messages_of(module).DESCRIPTOR.services_by_name.values()
    return service


def string_field(number, text):
    return bytes([number << 3 | 2, len(text)]) + text.encode()


def fill_at_random(message, chance, depth=0):
    for field in message.DESCRIPTOR.fields:
        repeated = field.label == FieldDescriptor.LABEL_REPEATED
        if chance.random() < 0.4 or field.name == "lock_wait_ms" or depth > 3:
            continue
        if field.message_type:
            part = getattr(message, field.name)
            fill_at_random(part.add() if repeated else part, chance, depth + 1)
            continue
        value = {
            FieldDescriptor.TYPE_BYTES: chance.randbytes(chance.randrange(12)),
            FieldDescriptor.TYPE_STRING: chance.choice(["", "main", "t", "select (", "\0"]),
            FieldDescriptor.TYPE_BOOL: True,
        }.get(field.type, chance.choice([0, 1, 2, 3, 2**31 - 1]))
        if repeated:
            getattr(message, field.name).append(value)
        else:
            setattr(message, field.name, value)


class ForeignClientTest(ServicesTest):
    def channel(self, address):
        target = address.removeprefix("grpc://").replace("unix:", f"unix:{self.directory}/")
        return self.enterContext(grpc.insecure_channel(target, [("grpc.enable_http_proxy", 0)]))

    def login(self, address):
        """Gives the stub, and a function that makes a request of a statement."""
        sql = messages_of("frontend")
        stub = importlib.import_module("proto.sql_pb2_grpc").SqlServiceStub(self.channel(address))
        connection = stub.Login(sql.LoginRequest(password=PASSWORD.encode())).connection
        return stub, lambda text: sql.ExecuteRequest(connection=connection, sql=text)

    def example(self, name, address, **environment):
        command = [sys.executable, f"{EXAMPLES}/{name}", address]
        result = self.execute(*command, PYTHONPATH=GENERATED.name, **environment)
        self.assertEqual(result.stderr, "")
        return result.stdout

    def failure(self, method, *arguments, **options):
        with self.assertRaises(grpc.RpcError) as caught:
            method(*arguments, **options)
        return caught.exception

    def test_the_sql_example(self):
        output = self.example("sql_client.py", self.serve().address)
        self.assertEqual(output, "('Earth', 1, 9.81)\n('Venus', 0, None)\nrefused: constraint\n")

    def test_the_key_value_example(self):
        index = self.server("index", "--store", "store.db", listen=ANY_PORT, MINISQL_SECRET="s")
        for _ in range(2):
            output = self.example("key_value_client.py", index.address, MINISQL_SECRET="s")
            self.assertEqual(output, "b'brown' None\nfruit/fig purple\nfruit/lime green\n")

    def test_an_error_has_its_code_and_place_in_the_trailers(self):
        stub, request = self.login(self.serve().address)
        error = self.failure(stub.Execute, request("select * from nowhere"))
        self.assertEqual(error.code(), grpc.StatusCode.NOT_FOUND)
        self.assertIn("nowhere", error.details())
        trailers = dict(error.trailing_metadata())
        self.assertEqual(trailers.pop("minisql-detail-bin"), b"no_table nowhere")
        self.assertEqual(trailers, {"minisql-code": "not_found", "minisql-span": "14,7"})
        long = self.failure(stub.Execute, request("select * from " + "表" * 50_000))
        self.assertEqual(long.code(), grpc.StatusCode.NOT_FOUND)

    def test_deadlines_and_cancellation_reach_the_index_service(self):
        address = self.serve().address
        holder = self.shell(address)
        holder.run("create table t(n)", "begin", "insert into t values (1)")
        stub, request = self.login(address)
        stub.Execute(request("pragma busy_timeout = 600000"))

        def failed_at_index():
            rows = holder.run(".stats")
            return sum(n for who, name, n in rows if who == "index" and name.endswith(".errors"))

        before = failed_at_index()
        error = self.failure(stub.Execute, request("insert into t values (2)"), timeout=1)
        self.assertEqual(error.code(), grpc.StatusCode.DEADLINE_EXCEEDED)
        eventually(lambda: failed_at_index() > before)

        before = failed_at_index()
        stub, request = self.login(address)
        stub.Execute(request("pragma busy_timeout = 600000"))
        waiting = stub.Execute.future(request("insert into t values (3)"))
        time.sleep(1)
        self.assertTrue(waiting.cancel())
        eventually(lambda: failed_at_index() > before)
        self.assertEqual(holder.run("commit", "select n from t"), [[1]])

    def test_a_stopped_reader_is_not_buffered_for_and_loses_its_lock(self):
        frontend = self.server("frontend", "--store", "store.db", "--idle-timeout", "2")
        other = self.shell(frontend.address)
        other.run("create table t(n)", "pragma busy_timeout = 30000")
        program = f"""
import grpc, sql_client
channel = grpc.insecure_channel("unix:frontend")
connection = sql_client.Connection(channel, "root", "{PASSWORD}")
connection.run("begin")
connection.run("insert into t values (1)")
for number, row in enumerate(connection.stream("{NUMBERS} select zeroblob(9999) from n")):
    if number == 5000:
        print("reading", flush=True)
"""
        path = f"{GENERATED.name}:{EXAMPLES}"
        reader = self.spawn(sys.executable, "-Bc", program, PYTHONPATH=path)
        self.assertEqual(read_line(reader), "reading\n")
        freeze(reader.pid)
        self.assertEqual(other.run("insert into t values (2)", "select n from t"), [[2]])
        with open(f"/proc/{frontend.pid}/status") as status:
            (peak_kib,) = (int(line.split()[1]) for line in status if line.startswith("VmHWM"))
        self.assertLess(peak_kib, 150 * 1024)

    def test_waiters_do_not_starve_the_holder_of_the_lock(self):
        common = importlib.import_module("proto.common_pb2")
        channel = self.channel(self.server("index", "--store", "store.db").address)
        stub = importlib.import_module("proto.index_pb2_grpc").IndexServiceStub(channel)
        begin = common.TransactRequest(scope={"write": True, "keep": True})
        held = stub.Transact(begin).transaction
        refused = threading.Event()
        wait = common.TransactRequest(scope={"write": True, "lock_wait_ms": 600_000})
        waiters = []
        for _ in range(1100):
            waiters.append(stub.Transact.future(wait))
            waiters[-1].add_done_callback(lambda _: refused.set())
            if len(waiters) % 20 == 0:
                stub.KeepAlive(common.KeepAliveRequest(transactions=[held]))
        self.assertTrue(refused.wait(PATIENCE))
        stub.Transact(common.TransactRequest(scope={"transaction": held, "finish": True}))
        codes = [waiter.code() for waiter in waiters]
        self.assertEqual(set(codes), {grpc.StatusCode.OK, grpc.StatusCode.ABORTED})
        self.assertGreaterEqual(codes.count(grpc.StatusCode.OK), 1000)

    def test_each_service_has_health_and_reflection(self):
        for module in MODULES:
            channel = self.channel(self.server(module, "--store", ":memory:").address)
            name = service_of(module).full_name
            for asked in ["", name]:
                check = channel.unary_unary("/grpc.health.v1.Health/Check")
                self.assertEqual(check(string_field(1, asked)), b"\x08\x01")
            watch = channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")
            self.assertEqual(next(watch), b"\x08\x01")
            path = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
            questions = [string_field(7, ""), string_field(4, name)]
            services, file = channel.stream_stream(path)(iter(questions))
            self.assertIn(name.encode(), services)
            self.assertIn(f"proto/{PROTOS[module]}.proto".encode(), file)

    def test_malformed_requests_are_errors(self):
        chance = random.Random(1)
        for module in MODULES:
            server = self.server(module, "--store", ":memory:")
            channel = self.channel(server.address)
            service = service_of(module)
            known = {}
            if module == "frontend":
                known["connection"] = self.login(server.address)[1]("").connection
            for method in service.methods:
                call = channel.unary_stream(f"/{service.full_name}/{method.name}")
                error = self.failure(lambda: list(call(b"\x0a\x7f cut short")))
                self.assertEqual(error.code(), grpc.StatusCode.INVALID_ARGUMENT)
                # Failed logins are slowed, and a logout would spare the methods after it.
                for _ in range(0 if method.name in ["Login", "Logout", "Authenticate"] else 25):
                    request = method.input_type._concrete_class()
                    fill_at_random(request, chance)
                    for name in known.keys() & method.input_type.fields_by_name.keys():
                        setattr(request, name, known[name])
                    try:
                        list(call(request.SerializeToString(), timeout=PATIENCE))
                    except grpc.RpcError as error:
                        code = dict(error.trailing_metadata()).get("minisql-code", "internal")
                        self.assertNotEqual(code, "internal", (method.name, request, error))
            error = self.failure(channel.unary_unary(f"/{service.full_name}/Nothing"), b"")
            self.assertEqual(error.code(), grpc.StatusCode.UNIMPLEMENTED)
            self.stop(server)


if __name__ == "__main__":
    unittest.main()
