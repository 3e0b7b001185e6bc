package org.mcvideo.server.auth;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.RSASSASigner;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jose.jwk.gen.RSAKeyGenerator;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.text.ParseException;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import org.mcvideo.server.config.ServerSettings;
import org.slf4j.LoggerFactory;

/**
 * The key that stands in for an identity management server in a lab. It lives in the data folder.
 */
public final class LabKey {
  private static final String FILE = "lab-token-key.json";

  private final RSAKey key;

  private LabKey(RSAKey key) {
    this.key = key;
  }

  /**
   * Reads the key, making it on first use. Of two processes that race, both end with the same key.
   */
  public static LabKey open(Path data) throws IOException {
    Path file = data.resolve(FILE);
    try {
      if (!Files.exists(file)) {
        create(file);
      }
      return new LabKey(RSAKey.parse(Files.readString(file)));
    } catch (ParseException | JOSEException e) {
      throw new IOException(file + " is not a lab key; remove it to get a new one", e);
    } catch (java.nio.file.FileSystemException e) {
      throw new IOException("cannot keep the lab key in " + data + ": " + e, e);
    }
  }

  /** The public key, or an empty set if none has been made yet. */
  static JWKSet existing(Path data) throws IOException {
    if (Files.notExists(data.resolve(FILE))) {
      return new JWKSet();
    }
    return open(data).publicKeys();
  }

  private static void create(Path file) throws IOException, JOSEException {
    // A temporary file is readable by its owner alone.
    Path draft =
        Files.createTempFile(
            Files.createDirectories(file.toAbsolutePath().getParent()), ".key", null);
    try {
      Files.writeString(
          draft, new RSAKeyGenerator(2048).keyIDFromThumbprint(true).generate().toJSONString());
      Files.createLink(file, draft);
    } catch (FileAlreadyExistsException e) {
      LoggerFactory.getLogger(LabKey.class).debug("another process made the lab key first");
    } finally {
      Files.delete(draft);
    }
  }

  JWKSet publicKeys() {
    return new JWKSet(key.toPublicJWK());
  }

  @SuppressWarnings("JavaUtilDate")
  public String token(
      ServerSettings.Tokens settings, String mcvideoId, Instant now, Duration lifetime) {
    var claims =
        new JWTClaimsSet.Builder()
            .issuer(settings.issuer())
            .audience(settings.audience().orElse(null))
            .claim("mcvideo_id", mcvideoId)
            .claim("client_id", "mcvideo-lab")
            .claim("scope", "openid " + TokenVerifier.SCOPE)
            .issueTime(Date.from(now))
            .expirationTime(Date.from(now.plus(lifetime)));
    var token =
        new SignedJWT(
            new JWSHeader.Builder(JWSAlgorithm.RS256).keyID(key.getKeyID()).build(),
            claims.build());
    try {
      token.sign(new RSASSASigner(key));
    } catch (JOSEException e) {
      throw new IllegalStateException("the lab key cannot sign", e);
    }
    return token.serialize();
  }
}
