package org.mcvideo.server.auth;

import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.util.JSONObjectUtils;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.text.ParseException;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.config.SigningKeys;

/** The issuer's last keys in the data folder, for a start while the issuer is away. */
final class KeptKeys {
  static final String FILE = "issuer-keys.json";

  private final Path file;
  private final String source;

  KeptKeys(ServerSettings.Tokens settings, Path data) {
    file = data.resolve(FILE);
    source = settings.issuer() + " " + Issuer.firstUrl(settings);
  }

  /** Empty if the file is missing or damaged, or holds the keys of another issuer or URL. */
  Optional<JWKSet> read() {
    try {
      String text = Files.readString(file);
      return source.equals(JSONObjectUtils.parse(text).get("source"))
          ? Optional.of(SigningKeys.parse(text).keys())
          : Optional.empty();
    } catch (IOException | ParseException | RuntimeException e) {
      return Optional.empty();
    }
  }

  void write(JWKSet keys) throws IOException {
    if (read().equals(Optional.of(keys))) {
      return;
    }
    Map<String, Object> content = new TreeMap<>(keys.toJSONObject());
    content.put("source", source);
    Path draft =
        Files.createTempFile(
            Files.createDirectories(file.toAbsolutePath().getParent()), ".keys", null);
    try {
      Files.writeString(draft, JSONObjectUtils.toJSONString(content));
      Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(draft);
    }
  }
}
