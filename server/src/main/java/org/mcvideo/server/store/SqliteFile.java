package org.mcvideo.server.store;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.stream.Stream;
import org.flywaydb.core.api.FlywayException;
import org.slf4j.LoggerFactory;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteDataSource;
import org.sqlite.SQLiteJDBCLoader;

/** Opens the SQLite file in the data folder. */
final class SqliteFile {
  private SqliteFile() {}

  static Database open(Path data) throws IOException {
    Path file = data.resolve("mcvideo.db");
    FileChannel lock = lock(data);
    try {
      loadLibrary();
      int format = Files.exists(file) ? formatOf(file) : create(file);
      Database.migrate(file.toString(), format, source(file, new SQLiteConfig()));
      var config = new SQLiteConfig();
      config.setJournalMode(SQLiteConfig.JournalMode.WAL);
      config.setSynchronous(SQLiteConfig.SynchronousMode.NORMAL);
      config.setBusyTimeout(500);
      config.setGetGeneratedKeys(false);
      return new Database(source(file, config), source(file, new SQLiteConfig()), lock);
    } catch (SQLException | FlywayException e) {
      lock.close();
      throw new IOException("cannot open the store " + file + ": " + e.getMessage(), e);
    } catch (IOException e) {
      lock.close();
      throw e;
    }
  }

  private static FileChannel lock(Path data) throws IOException {
    FileChannel lock;
    try {
      lock =
          FileChannel.open(
              Files.createDirectories(data).resolve("mcvideo.lock"),
              StandardOpenOption.CREATE,
              StandardOpenOption.WRITE);
    } catch (FileSystemException e) {
      throw new IOException("cannot write in the data folder " + data + ": " + e, e);
    }
    try {
      if (lock.tryLock() != null) {
        return lock;
      }
    } catch (OverlappingFileLockException e) {
      LoggerFactory.getLogger(SqliteFile.class).debug("the other server is in this process");
    }
    lock.close();
    throw new IOException(
        "another server is using the data folder " + data + "; give each its own with --data");
  }

  /**
   * The driver unpacks its native library at each start, and a killed process would leave that
   * behind.
   */
  static synchronized void loadLibrary() throws IOException {
    if (System.getProperty("org.sqlite.tmpdir") != null) {
      return;
    }
    Path folder = Files.createTempDirectory("mcvideo-sqlite");
    System.setProperty("org.sqlite.tmpdir", folder.toString());
    try {
      SQLiteJDBCLoader.initialize();
    } catch (Exception e) {
      throw new IOException(
          "cannot load SQLite from "
              + folder
              + "; name a folder that allows programs with -Djava.io.tmpdir: "
              + e.getMessage(),
          e);
    }
    try (Stream<Path> files = Files.list(folder)) {
      // Windows keeps a library that is loaded.
      if (files.allMatch(unpacked -> unpacked.toFile().delete())) {
        Files.delete(folder);
      }
    }
  }

  /** The store says who talked to whom, so only its owner may read it. */
  private static int create(Path file) throws IOException {
    Files.move(Files.createTempFile(file.toAbsolutePath().getParent(), ".db", null), file);
    return 0;
  }

  private static int formatOf(Path file) throws SQLException {
    var readOnly = new SQLiteConfig();
    readOnly.setReadOnly(true);
    try (Connection reader = source(file, readOnly).getConnection()) {
      return formatOf(reader);
    }
  }

  static int formatOf(Connection reader) throws SQLException {
    try (Statement statement = reader.createStatement()) {
      if (!statement
          .executeQuery("SELECT 1 FROM sqlite_master WHERE name = 'flyway_schema_history'")
          .next()) {
        return 0;
      }
      return statement
          .executeQuery("SELECT max(CAST(version AS INTEGER)) FROM flyway_schema_history")
          .getInt(1);
    }
  }

  private static SQLiteDataSource source(Path file, SQLiteConfig config) {
    var source = new SQLiteDataSource(config);
    source.setUrl("jdbc:sqlite:" + file.toUri());
    return source;
  }
}
