package org.mcvideo.test.identity;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.jose.util.JSONObjectUtils;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.Signature;
import java.security.interfaces.ECPublicKey;
import java.security.interfaces.RSAPublicKey;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.util.Arrays;
import java.util.Base64;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.mcvideo.test.support.Texts;

/** A token to be changed and signed. The JDK signs it, and not the server's library. */
final class Jwt {
  static final String SCOPE = "3gpp:mc:video_service";

  /** A signing key, with its id and algorithm. */
  record Key(String id, String algorithm, KeyPair pair) {
    /** Making an RSA key is slow, so there is one. */
    private static final KeyPair RSA = generate("RSA", 2048);

    static Key of(String id) {
      return of(id, "ES256");
    }

    static Key of(String id, String algorithm) {
      return switch (algorithm) {
        case "ES256" -> new Key(id, algorithm, generate("EC", 256));
        case "EdDSA", "Ed25519" -> new Key(id, algorithm, generate("Ed25519", 255));
        case "Ed448" -> new Key(id, algorithm, generate("Ed448", 448));
        default -> new Key(id, algorithm, RSA);
      };
    }

    private static KeyPair generate(String kind, int bits) {
      try {
        var generator = KeyPairGenerator.getInstance(kind);
        generator.initialize(bits);
        return generator.generateKeyPair();
      } catch (GeneralSecurityException e) {
        throw new AssertionError(e);
      }
    }

    Map<String, Object> jwk() {
      Map<String, Object> jwk = new HashMap<>(Map.of("kid", id, "use", "sig", "alg", algorithm));
      if (pair.getPublic() instanceof RSAPublicKey rsa) {
        jwk.putAll(Map.of("kty", "RSA", "n", number(rsa.getModulus(), 256), "e", "AQAB"));
      } else if (pair.getPublic() instanceof ECPublicKey ec) {
        jwk.putAll(Map.of("kty", "EC", "crv", "P-256"));
        jwk.put("x", number(ec.getW().getAffineX(), 32));
        jwk.put("y", number(ec.getW().getAffineY(), 32));
      } else {
        byte[] encoded = pair.getPublic().getEncoded();
        jwk.putAll(Map.of("kty", "OKP", "crv", algorithm.equals("Ed448") ? "Ed448" : "Ed25519"));
        jwk.put("x", base64(Arrays.copyOfRange(encoded, 12, encoded.length)));
      }
      return jwk;
    }

    private static String number(BigInteger value, int octets) {
      byte[] padded = value.setBit(8 * octets).toByteArray();
      return base64(Arrays.copyOfRange(padded, 1, padded.length));
    }

    /** The token with this header and payload, whatever they hold. */
    String sign(String header, String payload) {
      String input = base64(header.getBytes(UTF_8)) + "." + base64(payload.getBytes(UTF_8));
      try {
        Signature signature =
            Signature.getInstance(
                switch (algorithm) {
                  case "ES256" -> "SHA256withECDSAinP1363Format";
                  case "RS256" -> "SHA256withRSA";
                  case "RS512" -> "SHA512withRSA";
                  case "PS256" -> "RSASSA-PSS";
                  default -> "EdDSA";
                });
        if (algorithm.equals("PS256")) {
          signature.setParameter(
              new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1));
        }
        signature.initSign(pair.getPrivate());
        signature.update(input.getBytes(UTF_8));
        return input + "." + base64(signature.sign());
      } catch (GeneralSecurityException e) {
        throw new AssertionError(e);
      }
    }
  }

  final Map<String, Object> header = new LinkedHashMap<>();
  final Map<String, Object> claims = new LinkedHashMap<>();
  private final Key key;

  Jwt(Key key, String issuer, String user, long expiry) {
    this.key = key;
    header.putAll(Map.of("alg", key.algorithm(), "kid", key.id()));
    claims.putAll(Map.of("iss", issuer, "aud", "mcvideo", "exp", expiry));
    claims.putAll(Map.of("scope", "openid " + SCOPE, "mcvideo_id", Texts.id(user)));
  }

  /** Sets members, given as JSON with single quotes. Null removes one. */
  Jwt with(String headerMembers, String claimMembers) {
    merge(header, headerMembers);
    merge(claims, claimMembers);
    return this;
  }

  private static void merge(Map<String, Object> into, String members) {
    try {
      JSONObjectUtils.parse("{" + members.replace('\'', '"') + "}")
          .forEach((name, value) -> into.compute(name, (same, old) -> value));
    } catch (java.text.ParseException e) {
      throw new AssertionError(members, e);
    }
  }

  String signed() {
    return key.sign(JSONObjectUtils.toJSONString(header), JSONObjectUtils.toJSONString(claims));
  }

  static String base64(byte[] bytes) {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
  }
}
