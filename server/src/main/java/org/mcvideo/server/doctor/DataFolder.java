package org.mcvideo.server.doctor;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.mcvideo.server.admin.AdminToken;

/** Whether the server can keep its files in the data folder. */
final class DataFolder {
  private static final long LOW_SPACE_MB = 100;

  private DataFolder() {}

  /** Whether a server with a SQLite store runs on this folder. */
  static boolean isLocked(Path data) {
    try (FileChannel lock = FileChannel.open(data.resolve("mcvideo.lock"))) {
      return lock.tryLock(0, Long.MAX_VALUE, true) == null;
    } catch (OverlappingFileLockException e) {
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  static List<Finding> check(Path data) throws IOException {
    String subject = "data folder " + data;
    Path existing = data.toAbsolutePath();
    while (!Files.exists(existing, LinkOption.NOFOLLOW_LINKS) && existing.getParent() != null) {
      existing = existing.getParent();
    }
    if (!Files.isDirectory(existing)) {
      return List.of(
          Finding.error(subject, existing + " is not a folder", "Name a folder with --data."));
    }
    if (!Files.isWritable(existing) || !Files.isExecutable(existing)) {
      return List.of(
          Finding.error(
              subject,
              System.getProperty("user.name") + " cannot write in " + existing,
              "Run doctor as the user of the server. If this is that user, give it the folder with"
                  + " chown."));
    }
    List<Finding> found = new ArrayList<>();
    long free = Files.getFileStore(existing).getUsableSpace() >> 20;
    if (free < LOW_SPACE_MB) {
      found.add(
          new Finding(
              free == 0 ? Finding.Level.ERROR : Finding.Level.WARNING,
              subject,
              "only " + free + " MB are free",
              "Make room, or the server cannot keep its state and records."));
    }
    if (Files.exists(data)) {
      try (Stream<Path> files = Files.list(data)) {
        for (Path file : files.filter(Files::isRegularFile).sorted().toList()) {
          access(subject, data, file).ifPresent(found::add);
        }
      }
      adminToken(subject, AdminToken.file(data)).ifPresent(found::add);
    }
    if (found.isEmpty()) {
      found.add(
          Finding.ok(
              subject,
              (Files.exists(data) ? "writable" : "the server will make it")
                  + "; "
                  + free
                  + " MB are free"));
    }
    return found;
  }

  /** Root can read everything, so a file that only root could use is found by its owner. */
  private static Optional<Finding> access(String subject, Path data, Path file) throws IOException {
    String name = file.getFileName().toString();
    boolean written = name.startsWith("mcvideo.db") || name.equals("mcvideo.lock");
    if (!written && !Set.of("admin-token", "lab-token-key.json", "storage.key").contains(name)) {
      return Optional.empty();
    }
    String owner = Files.getOwner(data).getName();
    String chown = "Give it to the server's user: chown " + owner + " " + file;
    if (!Files.isReadable(file) || (written && !Files.isWritable(file))) {
      return Optional.of(
          Finding.error(subject, System.getProperty("user.name") + " cannot use " + name, chown));
    }
    var posix = Files.getFileAttributeView(file, PosixFileAttributeView.class);
    if (posix == null) {
      return Optional.empty();
    }
    Set<PosixFilePermission> rights = posix.readAttributes().permissions();
    String fileOwner = posix.getOwner().getName();
    if (!owner.equals("root")
        && fileOwner.equals("root")
        && !rights.contains(PosixFilePermission.GROUP_READ)) {
      return Optional.of(
          Finding.error(
              subject,
              name
                  + " belongs to "
                  + fileOwner
                  + ", so the folder's owner "
                  + owner
                  + " cannot read it",
              chown));
    }
    if (!name.equals("mcvideo.lock") && rights.contains(PosixFilePermission.OTHERS_READ)) {
      return Optional.of(
          Finding.warning(
              subject, name + " is readable by every user", "Run: chmod o-rwx " + file));
    }
    return Optional.empty();
  }

  private static Optional<Finding> adminToken(String subject, Path file) throws IOException {
    return Files.isReadable(file) && Files.readString(file).strip().length() < 16
        ? Optional.of(
            Finding.error(
                subject,
                "admin-token holds fewer than 16 characters",
                "Remove it; the server makes a new one."))
        : Optional.empty();
  }
}
