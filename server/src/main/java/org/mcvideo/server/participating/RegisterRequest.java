package org.mcvideo.server.participating;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.Syntax;

/**
 * What a REGISTER asks for (RFC 3261 10.3 steps 5 to 7).
 *
 * @param to the address of record, as written
 * @param removesAll whether its Contact is "*"
 * @param expires its Expires header, or the default
 */
record RegisterRequest(
    String to,
    List<Wish> contacts,
    boolean removesAll,
    long expires,
    String callId,
    long sequence) {
  static final long DEFAULT_EXPIRES = 3600;

  /** One Contact, with the lifetime asked for it. */
  record Wish(HeaderValue contact, long expires) {}

  static RegisterRequest of(SipRequest request) {
    List<String> values = request.headers().values("Contact");
    long expires = request.header("Expires").map(RegisterRequest::seconds).orElse(DEFAULT_EXPIRES);
    boolean all = values.contains("*");
    if (all && (values.size() > 1 || expires != 0)) {
      throw new MalformedException("Contact * must stand alone, with Expires 0");
    }
    List<Wish> contacts = new ArrayList<>();
    for (String value : all ? List.<String>of() : values) {
      HeaderValue contact = HeaderValue.parse(value);
      contact.uri(); // A flaw in any Contact refuses the whole request.
      contacts.add(
          new Wish(
              contact, contact.parameter("expires").map(RegisterRequest::seconds).orElse(expires)));
    }
    return new RegisterRequest(
        HeaderValue.parse(request.required("To")).uri(),
        contacts,
        all,
        expires,
        request.callId(),
        request.sequence());
  }

  /** 10.2.1.1: a malformed lifetime counts as an hour. */
  private static long seconds(String text) {
    try {
      return Syntax.number(text, "expires");
    } catch (MalformedException e) {
      return DEFAULT_EXPIRES;
    }
  }

  /** The RFC 5626 instance of a Contact; empty text if it has none. */
  static String instanceOf(HeaderValue contact) {
    return contact.parameter("+sip.instance").orElse("").replaceAll("[<>]", "");
  }

  boolean isQuery() {
    return contacts.isEmpty() && !removesAll;
  }

  /** The contact to reach the client at, of those that the request adds or refreshes. */
  Optional<HeaderValue> preferred() {
    return contacts.stream()
        .filter(wish -> wish.expires() > 0)
        .map(Wish::contact)
        .reduce((best, next) -> quality(next) > quality(best) ? next : best);
  }

  private static double quality(HeaderValue contact) {
    return contact
        .parameter("q")
        .filter(q -> q.matches("[01](\\.\\d{0,3})?"))
        .map(Double::valueOf)
        .orElse(1.0);
  }

  /** Step 7: within one Call-ID, a request that was overtaken must not undo the later one. */
  boolean isOlderThan(Registration known) {
    return known.callId().equals(callId) && sequence < known.sequence();
  }

  boolean repeats(Registration known) {
    return known.callId().equals(callId) && sequence == known.sequence();
  }
}
