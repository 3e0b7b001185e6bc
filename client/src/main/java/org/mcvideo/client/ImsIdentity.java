package org.mcvideo.client;

import java.util.Optional;
import org.mcvideo.sip.message.SipUri;

/**
 * Who a handset is to its IMS core, which has nothing to do with its user's MCVideo ID.
 *
 * @param privateIdentity the name in digest authentication, as USER@HOME-DOMAIN
 * @param publicIdentity the SIP URI that is registered; it may be barred from other requests
 * @param preferred the identity to use in requests, in place of the core's default one
 */
public record ImsIdentity(
    String privateIdentity, String publicIdentity, Optional<String> preferred) {
  public ImsIdentity {
    if (!privateIdentity.matches("[^\\s@<>\"]+@[A-Za-z0-9.-]+")) {
      throw new IllegalArgumentException("a private identity has the form USER@DOMAIN");
    }
    if (!publicIdentity.matches("sips?:[^\\s<>\"]+") || SipUri.parse(publicIdentity).isEmpty()) {
      throw new IllegalArgumentException("the public identity that registers is a SIP URI");
    }
    if (preferred.filter(uri -> !uri.matches("(sips?|tel):[^\\s<>\"]+")).isPresent()) {
      throw new IllegalArgumentException("a preferred identity is a sip: or tel: URI");
    }
  }

  /** With the temporary public identity of a handset that has no ISIM (TS 23.003 13.4B). */
  public static ImsIdentity derivedFrom(String privateIdentity, Optional<String> preferred) {
    return new ImsIdentity(privateIdentity, "sip:" + privateIdentity, preferred);
  }

  String homeDomain() {
    return privateIdentity.substring(privateIdentity.indexOf('@') + 1);
  }
}
