package org.mcvideo.sip;

import java.util.List;
import java.util.regex.Pattern;
import org.mcvideo.sip.message.SipRequest;

/** The SIP causes of the Reason header (RFC 3326). */
public final class Reason {
  private static final int CROSSED = 487;
  private static final Pattern CAUSE =
      Pattern.compile("(?is)\\s*SIP\\s*;(?:.*;)?\\s*cause\\s*=\\s*(\\d{3})\\b.*");

  private Reason() {}

  /**
   * A back-to-back agent acknowledges a 2xx at once. If its user then leaves without having read
   * it, this BYE says so.
   */
  public static SipRequest crossed(SipRequest bye) {
    return add(bye, CROSSED);
  }

  /** For the BYE to a device that answered second. */
  static SipRequest answeredElsewhere(SipRequest bye) {
    return add(bye, 200);
  }

  static boolean isCrossed(List<String> values) {
    return has(values, CROSSED);
  }

  static SipRequest add(SipRequest request, int cause) {
    return request.plus("Reason", "SIP;cause=" + cause);
  }

  static boolean has(List<String> values, int cause) {
    return values.stream()
        .map(CAUSE::matcher)
        .anyMatch(value -> value.matches() && Integer.parseInt(value.group(1)) == cause);
  }
}
