package org.mcvideo.server.auth;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.JWSObject;
import com.nimbusds.jose.crypto.ECDSAVerifier;
import com.nimbusds.jose.crypto.RSASSAVerifier;
import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.OctetKeyPair;
import com.nimbusds.jose.jwk.RSAKey;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.Signature;
import java.security.spec.X509EncodedKeySpec;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.mcvideo.runtime.Printable;

/**
 * Checks a token's signature against a set of keys. Keys that the token brings count for nothing.
 */
final class Signatures {
  /** A token without a key id must not cost a try with every key of a huge set. */
  private static final int MAX_TRIES = 100;

  /** What precedes the key in a SubjectPublicKeyInfo (RFC 8410 4). */
  private static final Map<Curve, String> EDWARDS_PREFIX =
      Map.of(Curve.Ed25519, "302a300506032b6570032100", Curve.Ed448, "3043300506032b6571033a00");

  enum Verdict {
    GOOD,
    /** The key that the token names is in the set, and did not make this signature. */
    WRONG,
    UNKNOWN_KEY
  }

  private Signatures() {}

  /** Why no key at all could make this header acceptable. */
  static Optional<Objection> unsupported(JWSHeader header) {
    JWSAlgorithm algorithm = header.getAlgorithm();
    if (!JWSAlgorithm.Family.SIGNATURE.contains(algorithm)) {
      return Optional.of(
          new Objection(
              "the token's algorithm is not accepted",
              "alg is "
                  + AccessToken.quoted(algorithm)
                  + "; expected one with a public key, such as RS256, PS256, ES256 or EdDSA"));
    }
    return Optional.ofNullable(header.getCriticalParams())
        .filter(names -> !names.isEmpty())
        .map(
            names ->
                new Objection(
                    "the token's header demands an extension",
                    "crit is " + AccessToken.quoted(names) + "; expected none"));
  }

  static Verdict check(JWSObject token, JWKSet keys) {
    String id = token.getHeader().getKeyID();
    // A PEM key has no id, so it is tried whatever id the token names.
    List<JWK> named =
        keys.getKeys().stream()
            .filter(key -> id == null || key.getKeyID() == null || id.equals(key.getKeyID()))
            .toList();
    if (named.stream()
        .filter(key -> suits(key, token.getHeader().getAlgorithm()))
        .limit(MAX_TRIES)
        .anyMatch(key -> verifies(token, key))) {
      return Verdict.GOOD;
    }
    return named.stream().anyMatch(key -> id != null && id.equals(key.getKeyID()))
        ? Verdict.WRONG
        : Verdict.UNKNOWN_KEY;
  }

  static Objection objection(Verdict verdict, JWSHeader header, JWKSet keys) {
    String seen =
        "kid is %s, with alg %s; "
            .formatted(
                header.getKeyID() == null ? "absent" : AccessToken.quoted(header.getKeyID()),
                header.getAlgorithm());
    if (verdict == Verdict.WRONG) {
      return new Objection(
          "the token's signature is wrong",
          seen
              + "the key "
              + describe(new JWKSet(keys.getKeyByKeyId(header.getKeyID())))
              + " did not sign it, or the token was changed or cut");
    }
    return new Objection(
        "the token is not signed by a key of the issuer", seen + "the keys are " + describe(keys));
  }

  /** The first few keys, for a person to read. */
  static String describe(JWKSet keys) {
    List<String> first =
        keys.getKeys().stream()
            .limit(5)
            .map(
                key ->
                    (key.getKeyID() == null ? "one without id" : AccessToken.quoted(key.getKeyID()))
                        + " ("
                        + Printable.of(
                            Objects.<Object>requireNonNullElse(
                                key.getAlgorithm(), key.getKeyType()))
                        + ")")
            .toList();
    int more = keys.size() - first.size();
    return first.isEmpty()
        ? "none"
        : String.join(", ", first) + (more == 0 ? "" : " and " + more + " more");
  }

  private static boolean suits(JWK key, JWSAlgorithm algorithm) {
    if (key instanceof OctetKeyPair) {
      return JWSAlgorithm.Family.ED.contains(algorithm);
    }
    return (key instanceof RSAKey ? JWSAlgorithm.Family.RSA : JWSAlgorithm.Family.EC)
            .contains(algorithm)
        && (key.getAlgorithm() == null || key.getAlgorithm().equals(algorithm));
  }

  private static boolean verifies(JWSObject token, JWK key) {
    try {
      if (key instanceof OctetKeyPair edwards) {
        return verifiesEdwards(token, edwards);
      }
      return (key instanceof ECKey ec ? new ECDSAVerifier(ec) : new RSASSAVerifier(key.toRSAKey()))
          .verify(token.getHeader(), token.getSigningInput(), token.getSignature());
    } catch (JOSEException | GeneralSecurityException | RuntimeException e) {
      return false;
    }
  }

  /** The JDK has EdDSA, for which Nimbus would need another library. */
  private static boolean verifiesEdwards(JWSObject token, OctetKeyPair key)
      throws GeneralSecurityException {
    String prefix = EDWARDS_PREFIX.get(key.getCurve());
    if (prefix == null) {
      return false;
    }
    HexFormat hex = HexFormat.of();
    var encoded = new X509EncodedKeySpec(hex.parseHex(prefix + hex.formatHex(key.getDecodedX())));
    Signature signature = Signature.getInstance("EdDSA");
    signature.initVerify(KeyFactory.getInstance("EdDSA").generatePublic(encoded));
    signature.update(token.getSigningInput());
    return signature.verify(token.getSignature().decode());
  }
}
