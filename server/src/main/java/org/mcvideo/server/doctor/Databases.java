package org.mcvideo.server.doctor;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.Objects;
import org.mcvideo.server.store.Inspection;
import org.mcvideo.server.store.Postgres;
import org.sqlite.ProgressHandler;
import org.sqlite.SQLiteErrorCode;

/** Whether the server could use its SQLite file or PostgreSQL database. It only reads. */
final class Databases {
  private static final String RESTORE =
      "Stop the server and put a backup in its place. To start empty, move mcvideo.db* away.";

  private Databases() {}

  static Finding sqlite(Path data, Duration patience) {
    Path file = data.resolve("mcvideo.db");
    String subject = "database " + file;
    if (!Files.exists(file)) {
      return Finding.ok(subject, "the server will make it");
    }
    try (Connection reader = Inspection.openSqlite(file)) {
      int format = Inspection.sqliteFormat(reader);
      if (format > Inspection.FORMAT) {
        return byFormat(subject, format);
      }
      long deadline = System.nanoTime() + patience.toNanos();
      ProgressHandler.setHandler(
          reader,
          10_000,
          new ProgressHandler() {
            @Override
            protected int progress() {
              return System.nanoTime() - deadline > 0 ? 1 : 0;
            }
          });
      String verdict = value(reader, "PRAGMA quick_check(1)");
      return verdict.equals("ok")
          ? byFormat(subject, format)
          : Finding.error(subject, "it is damaged: " + verdict, RESTORE);
    } catch (SQLException e) {
      return e.getErrorCode() == SQLiteErrorCode.SQLITE_INTERRUPT.code
          ? Finding.warning(
              subject,
              "it opens, but was not read to its end in time",
              "Run doctor with a larger --timeout.")
          : Finding.error(
              subject,
              "it cannot be read: " + e.getMessage(),
              e.getErrorCode() == SQLiteErrorCode.SQLITE_CANTOPEN.code
                  ? "Let the server's user read and write mcvideo.db*."
                  : RESTORE);
    } catch (IOException e) {
      return Finding.error(
          subject, String.valueOf(e.getMessage()), "Set that option in MCVIDEO_JAVA_OPTS.");
    }
  }

  static Finding postgres(Postgres database, Duration patience) {
    String subject = "database " + database;
    try (Connection reader = database.source(patience).getConnection()) {
      if (value(reader, "SHOW transaction_read_only").equals("on")) {
        return Finding.error(
            subject,
            "it takes no writes, as a standby does",
            "Name the primary in the url, or list all hosts with targetServerType=primary.");
      }
      String encoding = value(reader, "SHOW server_encoding");
      if (!encoding.equals("UTF8")) {
        return Finding.error(
            subject,
            "its encoding is " + encoding + ", which cannot hold every name",
            "Use a database made with: createdb -E UTF8 -T template0");
      }
      int format = Inspection.postgresFormat(reader);
      if (format < Inspection.FORMAT
          && !value(reader, "SELECT has_schema_privilege(current_schema(), 'CREATE')")
              .equals("t")) {
        return Finding.error(
            subject,
            database.user() + " may not create the tables",
            "Make that user the owner of the database, or grant it CREATE on the schema.");
      }
      return byFormat(subject, format);
    } catch (SQLException e) {
      return Finding.error(subject, String.valueOf(e.getMessage()), remedy(e));
    }
  }

  private static String remedy(SQLException failure) {
    return switch (Objects.requireNonNullElse(failure.getSQLState(), "")) {
      case "28P01", "08004" -> "Correct the user or the password-file of <database>.";
      case "28000" -> "Let this host and user in, in PostgreSQL's pg_hba.conf.";
      case "3D000" -> "Create the database, or correct its name in the url of <database>.";
      case "42501" -> "Make the user of <database> the owner of the database and its tables.";
      default ->
          "Check that PostgreSQL runs, that this host can reach it, and the url of <database>.";
    };
  }

  private static Finding byFormat(String subject, int format) {
    if (format > Inspection.FORMAT) {
      return Finding.error(
          subject,
          "it is of format " + format + ", and this mcvideo reads up to " + Inspection.FORMAT,
          "Run the newer mcvideo that wrote it, or go back to a backup from before the upgrade.");
    }
    return Finding.ok(
        subject,
        format == 0
            ? "the server will make its tables"
            : "format "
                + format
                + (format < Inspection.FORMAT ? ", which the server will upgrade" : ""));
  }

  private static String value(Connection reader, String query) throws SQLException {
    try (Statement statement = reader.createStatement();
        ResultSet row = statement.executeQuery(query)) {
      return row.next() ? String.valueOf(row.getString(1)) : "";
    }
  }
}
