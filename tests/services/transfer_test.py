"""Sixteen clients move money between accounts while the services are killed at random.

KILLS and SEED in the environment make a longer or another run. The timing is the machine's, so a
seed does not replay one: tests/simulation does that.
"""

import collections
import concurrent.futures
import os
import random
import signal
import threading
import time
import unittest

from harness import MODULES, ServicesTest, children_of, code_of, eventually

CLIENTS = 16
ACCOUNTS = 20
BALANCE = 1000
KILLS = int(os.environ.get("KILLS", 8))
SEED = int(os.environ.get("SEED", 1))
# How a fault may look to a client.
FAULTS = {"transaction_lost", "unavailable", "busy", "outcome_unknown"}


class Client:
    def __init__(self, number, shell):
        self.number = number
        self.shell = shell
        self.random = random.Random(SEED * CLIENTS + number)
        self.transfers = {}  # What COMMIT said, by the transfer's id.
        self.counts = collections.Counter()  # What each autocommit increment said.
        self.totals = []
        self.codes = collections.Counter()

    def ask(self, sql):
        answer = self.shell.ask(sql)
        self.codes[code_of(answer)] += 1
        return answer

    def transfer(self, transfer_id):
        source, target = self.random.sample(range(ACCOUNTS), 2)
        amount = self.random.randint(1, 100)
        for sql in [
            "begin",
            f"update account set balance = balance - {amount} where id = {source}",
            f"update account set balance = balance + {amount} where id = {target}",
            f"insert into ledger values ({transfer_id}, {source}, {target}, {amount})",
        ]:
            if "error" in self.ask(sql):
                self.ask("rollback")
                return
        self.transfers[transfer_id] = code_of(self.ask("commit"))

    def work(self, done):
        transfer_id = self.number
        while not done.is_set():
            transfer_id += CLIENTS
            self.transfer(transfer_id)
            increment = f"update counter set n = n + 1 where id = {self.number}"
            self.counts[code_of(self.ask(increment))] += 1
            snapshot = self.ask("select sum(balance) from account")
            if "error" not in snapshot:
                self.totals.append(snapshot["rows"][0][0])


class TransferTest(ServicesTest):
    def test_no_money_is_lost_or_made(self):
        supervisor = self.serve()
        auditor = self.shell(supervisor.address)
        auditor.run(
            "create table account(id int primary key, balance int)",
            "create table counter(id int primary key, n int)",
            # No key, so that a transfer which was applied twice would show.
            "create table ledger(id int, source int, target int, amount int)",
            "create index by_source on ledger(source)",
            "insert into account values " + ",".join(f"({n}, {BALANCE})" for n in range(ACCOUNTS)),
            "insert into counter values " + ",".join(f"({n}, 0)" for n in range(CLIENTS)),
        )
        clients = [Client(number, self.shell(supervisor.address)) for number in range(CLIENTS)]
        for client in clients:
            client.shell.run("select 1")

        done = threading.Event()
        with concurrent.futures.ThreadPoolExecutor(CLIENTS) as pool:
            jobs = [pool.submit(client.work, done) for client in clients]
            try:
                self.kill_at_random(supervisor, clients)
            finally:
                done.set()
                for job in jobs:
                    job.result()
        self.audit(auditor, clients)
        self.stop(supervisor)
        self.assert_sound()

    def kill_at_random(self, supervisor, clients):
        def await_progress():
            def acknowledged():
                return sum(list(client.transfers.values()).count("ok") for client in clients)

            goal = acknowledged() + CLIENTS
            eventually(lambda: acknowledged() >= goal)

        chance = random.Random(SEED)
        victims = [MODULES[n % len(MODULES)] for n in range(KILLS)]
        chance.shuffle(victims)
        for module in victims:
            # Some kills come while the others are still recovering from the last one.
            if chance.random() < 0.7:
                await_progress()
            time.sleep(chance.uniform(0.05, 0.3))
            os.kill(eventually(lambda: children_of(supervisor).get(module)), signal.SIGKILL)
        await_progress()

    def audit(self, auditor, clients):
        codes = sum((client.codes for client in clients), collections.Counter())
        ledger = auditor.run("select * from ledger")
        print(f"{KILLS} kills, {len(ledger)} transfers, answers: {dict(codes)}")
        self.assertLessEqual(set(codes), FAULTS | {"ok"})
        self.assertEqual({total for client in clients for total in client.totals},
                         {ACCOUNTS * BALANCE})

        said = {key: code for client in clients for key, code in client.transfers.items()}
        recorded = collections.Counter(row[0] for row in ledger)
        for transfer_id in said.keys() | recorded.keys():
            allowed = {"ok": [1], "outcome_unknown": [0, 1]}.get(said.get(transfer_id), [0])
            self.assertIn(recorded[transfer_id], allowed, said.get(transfer_id))

        balances = [BALANCE] * ACCOUNTS
        for _, source, target, amount in ledger:
            balances[source] -= amount
            balances[target] += amount
        self.assertEqual(auditor.run("select balance from account order by id"),
                         [[balance] for balance in balances])
        for client, (count,) in zip(clients, auditor.run("select n from counter order by id")):
            self.assertGreaterEqual(count, client.counts["ok"])
            self.assertLessEqual(count, client.counts["ok"] + client.counts["outcome_unknown"])


if __name__ == "__main__":
    unittest.main()
