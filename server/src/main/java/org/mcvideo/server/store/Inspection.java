package org.mcvideo.server.store;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import org.sqlite.SQLiteConfig;

/** Looks at a store, which a server may be using, without locking or migrating it. */
public final class Inspection {
  /** The newest format that this build reads. A store without tables has format 0. */
  public static final int FORMAT = Database.FORMAT;

  private Inspection() {}

  /**
   * Even a reader would create the files of the write-ahead log, or rewrite its index. Without
   * those files the database is whole, and is opened as immutable.
   */
  public static Connection openSqlite(Path file) throws IOException, SQLException {
    SqliteFile.loadLibrary();
    boolean hasLog = Files.exists(Path.of(file + "-wal")) && Files.exists(Path.of(file + "-shm"));
    var readOnly = new SQLiteConfig();
    readOnly.setReadOnly(true);
    return readOnly.createConnection(
        "jdbc:sqlite:" + file.toUri() + (hasLog ? "?readonly_shm=1" : "?immutable=1"));
  }

  public static int sqliteFormat(Connection reader) throws SQLException {
    return SqliteFile.formatOf(reader);
  }

  public static int postgresFormat(Connection reader) throws SQLException {
    return Postgres.format(reader);
  }
}
