package org.mcvideo.server.config;

import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.util.JSONObjectUtils;
import java.text.ParseException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.mcvideo.runtime.Printable;

/**
 * The public signing keys of a JWK set. A key that cannot be read is left out (RFC 7517 5).
 *
 * @param flaws one line for each such key
 */
public record SigningKeys(JWKSet keys, List<String> flaws) {
  /** A key is read from these alone, so an odd certificate chain does no harm. */
  private static final List<String> MEMBERS =
      List.of("kty", "kid", "alg", "n", "e", "crv", "x", "y");

  public static SigningKeys parse(String json) throws ParseException {
    List<?> entries;
    try {
      entries = (List<?>) JSONObjectUtils.parse(json.replaceFirst("^\uFEFF", "")).get("keys");
    } catch (ParseException | RuntimeException e) {
      entries = null;
    }
    if (entries == null) {
      throw new ParseException("it is not a JWK set, a JSON object with a list of \"keys\"", 0);
    }
    List<JWK> keys = new ArrayList<>();
    List<String> flaws = new ArrayList<>();
    for (int i = 0; i < entries.size(); i++) {
      Map<?, ?> entry = entries.get(i) instanceof Map<?, ?> members ? members : Map.of();
      try {
        if (signs(entry)) {
          keys.add(read(entry));
        }
      } catch (ParseException | RuntimeException e) {
        flaws.add(
            "key %d (kid %s) is left out: %s"
                .formatted(i + 1, Printable.of(entry.get("kid")), Printable.of(e.getMessage())));
      }
    }
    return new SigningKeys(new JWKSet(keys), List.copyOf(flaws));
  }

  private static boolean signs(Map<?, ?> entry) {
    return !"oct".equals(entry.get("kty"))
        && (entry.get("use") == null || "sig".equals(entry.get("use")))
        && (!(entry.get("key_ops") instanceof List<?> operations)
            || operations.contains("verify")
            || operations.contains("sign"));
  }

  private static JWK read(Map<?, ?> entry) throws ParseException {
    Map<String, Object> members = new TreeMap<>();
    for (String name : MEMBERS) {
      Object value = entry.get(name);
      if (value != null) {
        members.put(name, value);
      }
    }
    return JWK.parse(members);
  }
}
