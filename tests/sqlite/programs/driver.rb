require "sqlite3"

db = SQLite3::Database.new(ARGV[0])
db.busy_timeout = 1000
db.execute_batch(<<~SQL)
  CREATE TABLE pet (id INTEGER PRIMARY KEY, name VARCHAR(9) NOT NULL UNIQUE, kg REAL, photo BLOB);
  INSERT INTO pet (name, kg) VALUES ('Bo', 4), ('Žofka', 0.25);
SQL
db.transaction do
  db.prepare("INSERT INTO pet (name, photo) VALUES (:name, :photo)") do |insert|
    insert.execute(name: "林", photo: SQLite3::Blob.new("\x00\xff".b))
  end
end
p db.last_insert_row_id, db.changes, db.total_changes, db.transaction_active?
db.query("SELECT *, kg * 2 FROM pet WHERE id > ?", [0]) { |rows| p rows.columns, rows.types, rows.to_a }
p db.table_info("pet")
["INSERT INTO pet (name) VALUES ('Bo')", "INSERT INTO pet (kg) VALUES (1)", "SELECT * FROM cat",
 "SELECT FROM"].each do |sql|
  db.execute(sql)
rescue SQLite3::Exception => error
  p error.class, error.message
end
exit if ARGV.size == 1

db.create_function("twice", 1) { |call, value| call.result = value * 2 }
db.create_aggregate("letters", 1) do
  step { |call, name| call[:count] = (call[:count] || 0) + name.bytesize }
  finalize { |call| call.result = call[:count] }
end
by_size = Object.new
def by_size.compare(a, b) = b.size <=> a.size
db.collation("by_size", by_size)
p db.execute("SELECT twice(id), name FROM pet ORDER BY name COLLATE by_size")
p db.get_first_value("SELECT letters(name) FROM pet")
copy = SQLite3::Database.new(":memory:")
backup = SQLite3::Backup.new(copy, "main", db, "main")
p backup.step(-1)
backup.finish
p copy.execute("SELECT count(*) FROM pet")
