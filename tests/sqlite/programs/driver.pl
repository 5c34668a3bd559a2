use strict;
use warnings;
use DBI;
use Data::Dumper;
$Data::Dumper::Sortkeys = 1;
$Data::Dumper::Useqq = 1;

my $db = DBI->connect("dbi:SQLite:dbname=$ARGV[0]", "", "",
                      {RaiseError => 1, PrintError => 0, sqlite_unicode => 1});
$db->do("PRAGMA foreign_keys = ON");
$db->do("CREATE TABLE owner (id INTEGER PRIMARY KEY, name VARCHAR(20) NOT NULL UNIQUE)");
$db->do("CREATE TABLE pet (name TEXT PRIMARY KEY, owner INT REFERENCES owner (id), kg REAL DEFAULT 1)");
$db->begin_work;
$db->do("INSERT INTO owner (name) VALUES (?)", undef, "\x{6797}");
my $owner = $db->last_insert_id;
$db->prepare("INSERT INTO pet VALUES (?, ?, ?)")->execute_array({}, ["Bo", "Cy"], $owner, [4, undef]);
$db->commit;
print Dumper($db->selectall_hashref("SELECT p.*, o.name AS of FROM pet p JOIN owner o ON owner = id", "name"));
print Dumper([$db->primary_key(undef, undef, "pet")], [$db->tables(undef, "main", "%", "TABLE")]);
print Dumper($db->column_info(undef, undef, "pet", "%")->fetchall_arrayref);
print Dumper($db->foreign_key_info(undef, undef, "owner", undef, undef, "pet")->fetchall_arrayref);
print Dumper($db->sqlite_table_column_metadata("main", "owner", "name"));
eval { $db->do("DELETE FROM owner") };
print Dumper($db->err, $db->errstr);
exit if @ARGV == 1;

$db->sqlite_create_function("twice", 1, sub { 2 * shift });
$db->sqlite_update_hook(sub { print "changed @_\n" });
$db->sqlite_commit_hook(sub { print "commit\n"; 0 });
$db->do("UPDATE pet SET kg = twice(kg) WHERE name REGEXP '^B'");
print Dumper($db->selectcol_arrayref("SELECT kg FROM pet ORDER BY name COLLATE perl DESC"));
$db->disconnect;
