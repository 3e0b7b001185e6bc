package org.mcvideo.client;

import java.time.Duration;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;

/** The times that a response states. A value that is no number counts as absent. */
final class Lifetimes {
  private static final Pattern SECONDS = Pattern.compile("\\s*0*(\\d{1,10})");

  private Lifetimes() {}

  /** The 200 lists every contact of the user, each with its own lifetime (RFC 3261 10.2.4). */
  static Optional<Duration> ofContact(SipResponse ok, String contact) {
    SipUri own = SipUri.parse(HeaderValue.parse(contact).uri()).orElseThrow();
    return ok.headers().values("Contact").stream()
        .map(HeaderValue::parse)
        .filter(value -> SipUri.parse(value.bracketed()).filter(uri -> same(uri, own)).isPresent())
        .flatMap(value -> value.parameter("expires").flatMap(Lifetimes::seconds).stream())
        .findFirst()
        .or(() -> of(ok, "Expires"));
  }

  static Optional<Duration> of(SipResponse response, String header) {
    return response.header(header).flatMap(Lifetimes::seconds);
  }

  private static boolean same(SipUri one, SipUri other) {
    return one.user().equals(other.user())
        && one.host().equals(other.host())
        && one.port() == other.port()
        && transport(one).equalsIgnoreCase(transport(other));
  }

  private static String transport(SipUri uri) {
    return uri.parameters().getOrDefault("transport", "udp");
  }

  private static Optional<Duration> seconds(String text) {
    Matcher number = SECONDS.matcher(text);
    return number.lookingAt()
        ? Optional.of(Duration.ofSeconds(Long.parseLong(number.group(1))))
        : Optional.empty();
  }
}
