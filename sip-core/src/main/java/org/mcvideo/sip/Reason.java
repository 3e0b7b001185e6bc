package org.mcvideo.sip;

import java.util.List;
import java.util.regex.Pattern;
import org.mcvideo.sip.message.SipRequest;

/** The SIP causes of the Reason header (RFC 3326). */
final class Reason {
  private static final Pattern CAUSE =
      Pattern.compile("(?is)\\s*SIP\\s*;(?:.*;)?\\s*cause\\s*=\\s*(\\d{3})\\b.*");

  private Reason() {}

  static SipRequest add(SipRequest request, int cause) {
    return request.plus("Reason", "SIP;cause=" + cause);
  }

  static boolean has(List<String> values, int cause) {
    return values.stream()
        .map(CAUSE::matcher)
        .anyMatch(value -> value.matches() && Integer.parseInt(value.group(1)) == cause);
  }
}
