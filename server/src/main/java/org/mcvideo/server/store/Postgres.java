package org.mcvideo.server.store;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.List;
import javax.sql.DataSource;
import org.flywaydb.core.api.FlywayException;

/** Where a cluster's PostgreSQL database is. */
public record Postgres(String url, String user, String password) {
  public DataSource source() {
    return source(Duration.ofSeconds(30));
  }

  /** {@code patience} is for each answer of the database. */
  public DataSource source(Duration patience) {
    var source = new org.postgresql.ds.PGSimpleDataSource();
    // The URL may set these otherwise.
    source.setConnectTimeout(2);
    source.setSocketTimeout((int) patience.toSeconds());
    source.setApplicationName("mcvideo");
    source.setUrl(url);
    source.setUser(user);
    source.setPassword(password);
    return source;
  }

  public static boolean isUrl(String text) {
    return text.startsWith("jdbc:postgresql:")
        && org.postgresql.Driver.parseURL(text, null) != null;
  }

  Database open() throws IOException {
    DataSource source = source();
    try {
      Database.migrate(toString(), format(source), source);
      return new Database(source, source, () -> {});
    } catch (SQLException | FlywayException e) {
      throw new IOException("cannot open the store " + this + ": " + e.getMessage(), e);
    }
  }

  private static int format(DataSource source) throws SQLException {
    try (Connection reader = source.getConnection()) {
      return format(reader);
    }
  }

  static int format(Connection reader) throws SQLException {
    try (Statement statement = reader.createStatement()) {
      if (!statement
          .executeQuery("SELECT 1 WHERE to_regclass('flyway_schema_history') IS NOT NULL")
          .next()) {
        return 0;
      }
      ResultSet found =
          statement.executeQuery("SELECT max(CAST(version AS INTEGER)) FROM flyway_schema_history");
      return found.next() ? found.getInt(1) : 0;
    }
  }

  /**
   * Copies a stopped server's store into this database, which must be empty. All or nothing;
   * returns the number of rows.
   */
  public long copyFrom(Path data) throws IOException {
    if (!Files.exists(data.resolve("mcvideo.db"))) {
      throw new IOException("there is no mcvideo.db in " + data);
    }
    try (Database from = SqliteFile.open(data);
        Database to = open()) {
      for (Table<?> table : Rows.STORED) {
        if (!to.select(table, "LIMIT 1", List.of()).isEmpty()) {
          throw new IOException(
              this + " already has rows in " + table.name + "; nothing was copied");
        }
      }
      return to.copy(from);
    } catch (SQLException e) {
      throw new IOException("nothing was copied: " + e.getMessage(), e);
    }
  }

  /** Without the URL's parameters, which may hold a password. */
  @Override
  public String toString() {
    return url.split("\\?", 2)[0];
  }
}
