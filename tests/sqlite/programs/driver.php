<?php
$db = new PDO("sqlite:$argv[1]");
$db->exec("CREATE TABLE pet (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE,
                             kg DECIMAL(5, 2) CHECK (kg > 0), photo BLOB);
           INSERT INTO pet (name, kg) VALUES ('Bo', 4)");
$insert = $db->prepare("INSERT INTO pet (name, kg, photo) VALUES (?, ?, ?)");
$db->beginTransaction();
$insert->execute(["Žofka", "0.25", null]);
$insert->bindValue(1, $db->quote("it's"));
$insert->bindValue(3, "\x00\xff", PDO::PARAM_LOB);
$insert->execute();
var_dump($db->lastInsertId(), $insert->rowCount(), $db->commit());
$db->beginTransaction();
var_dump($db->exec("DELETE FROM pet"), $db->rollBack());
$rows = $db->query("SELECT id, name, kg, hex(photo) FROM pet");
var_dump($rows->getColumnMeta(2), $rows->fetchAll(PDO::FETCH_ASSOC));
foreach (["INSERT INTO pet (name) VALUES ('Bo')", "UPDATE pet SET kg = 0", "SELECT age FROM pet"] as $sql) {
    try {
        $db->exec($sql);
    } catch (PDOException $error) {
        var_dump($error->errorInfo);
    }
}
if ($argc == 2) exit;

$db->sqliteCreateFunction("reversed", "strrev", 1);
$db->sqliteCreateAggregate("longest", fn($most, $row, $name) => max($most, strlen($name)), fn($most) => $most);
$db->sqliteCreateCollation("by_nature", "strnatcmp");
var_dump($db->query("SELECT reversed('abc'), longest(name) FROM pet")->fetch(PDO::FETCH_NUM));
var_dump($db->query("SELECT 'a10' < 'a9' COLLATE by_nature")->fetchColumn());
$plain = new SQLite3($argv[1]);
$blob = $plain->openBlob("pet", "photo", 3);
var_dump(bin2hex(stream_get_contents($blob)), $plain->querySingle("SELECT * FROM pet", true));
