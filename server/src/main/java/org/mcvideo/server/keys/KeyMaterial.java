package org.mcvideo.server.keys;

import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.mcvideo.security.Key;
import org.mcvideo.security.ProtectionException;
import org.mcvideo.security.SpkFile;
import org.mcvideo.security.mikey.KeyRing;
import org.mcvideo.security.xml.GktpDocument;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.xml.config.Problems;

/**
 * The key files that a configuration names. Only the server reads them.
 *
 * @param mkfcs by group, the payloads of its GKTP document that are for the controlling function
 * @param spks by file
 */
public record KeyMaterial(
    Optional<KeyRing> ring, Map<String, List<GktpDocument.Gktp>> mkfcs, Map<Path, List<Key>> spks) {
  private static final Duration NOTICE = Duration.ofDays(7);

  /** What cannot be read is an error in {@code problems}, and is left out. */
  public static KeyMaterial load(Configuration config, Instant now, Problems problems) {
    Map<Path, List<Key>> spks = new HashMap<>();
    config.server().systems().stream()
        .flatMap(system -> system.spk().stream())
        .forEach(
            file -> read(file, problems, SpkFile::read).ifPresent(keys -> spks.put(file, keys)));
    ServerSettings.Security security = config.server().security().orElse(null);
    if (security == null) {
      return new KeyMaterial(Optional.empty(), Map.of(), spks);
    }
    Optional<KeyRing> ring = read(security.keys(), problems, KeyRing::load);
    if (ring.isPresent() && config.server().participates()) {
      Optional<Instant> until = ring.get().keyedUntil(security.identity(), now);
      if (!ring.get().identities().contains(security.identity())) {
        problems.error(security.keys(), 0, "there is no key set for " + security.identity());
      } else if (until.filter(now.plus(NOTICE)::isBefore).isEmpty()) {
        // Not an error: clients that have a CSK are still served.
        problems.warning(
            security.keys(),
            0,
            "the keys of "
                + security.identity()
                + until.map(end -> " run out at " + end).orElse(" are not for today")
                + "; without new ones no client can upload a CSK");
      }
    }
    Map<String, List<GktpDocument.Gktp>> mkfcs = new HashMap<>();
    for (Path file : Configuration.documents(security.keys().resolve("gktp"), problems)) {
      read(file, problems, path -> GktpDocument.read(Files.readAllBytes(path)))
          .ifPresent(
              document -> {
                String group = config.identity(document.group());
                if (config.group(group).isEmpty()) {
                  problems.warning(
                      file,
                      0,
                      "the uri of <list-service> names no group of this server, so the file is not"
                          + " used");
                } else {
                  mkfcs.put(group, document.mkfcs());
                }
              });
    }
    return new KeyMaterial(ring, mkfcs, spks);
  }

  private interface Reader<T> {
    T read(Path path) throws IOException, ProtectionException;
  }

  private static <T> Optional<T> read(Path path, Problems problems, Reader<T> reader) {
    try {
      return Optional.of(reader.read(path));
    } catch (NoSuchFileException e) {
      problems.error(path, 0, "it does not exist; for a lab, make it with: mcvideo keys");
    } catch (IOException | ProtectionException e) {
      problems.error(
          path,
          0,
          e instanceof FileSystemException
              ? "cannot read it: " + e
              : String.valueOf(e.getMessage()));
    }
    return Optional.empty();
  }
}
