package org.mcvideo.sip.message;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Which URIs name the same party (RFC 3261 19.1.4, RFC 3966 section 4). */
public final class Identity {
  private static final String UNRESERVED = "-_.!~*'()";
  private static final String RESERVED = ";/?:@&=+$,";
  private static final Pattern TEL = Pattern.compile("(?i)tel:([^?]++)(?:\\?.*)?");
  private static final Pattern NUMBER = Pattern.compile("\\+\\d++|[0-9a-f*#]++");
  private static final Pattern VISUAL_SEPARATORS = Pattern.compile("[-.()]");

  /** A URI that lacks one of these never equals one that has it. */
  private static final List<String> DECISIVE =
      List.of("transport", "user", "ttl", "method", "maddr");

  private Identity() {}

  /**
   * The text that all spellings of an identity share. Parameters that only describe a request, such
   * as transport or cpc, are left out.
   */
  public static String key(String uri) {
    Optional<SipUri> sip = SipUri.parse(uri);
    if (sip.isPresent()) {
      return address(sip.get(), numberIn(sip.get()).orElseGet(() -> plain(sip.get().user())));
    }
    Matcher tel = TEL.matcher(uri);
    int afterScheme = uri.indexOf(':') + 1;
    return (tel.matches() ? number(tel.group(1)) : Optional.<String>empty())
        .map(number -> "tel:" + number)
        .orElseGet(
            () ->
                uri.substring(0, afterScheme).toLowerCase(Locale.ROOT)
                    + uri.substring(afterScheme));
  }

  /**
   * The forms of a public user identity: first the one to send requests to, then the keys under
   * which it is known. A SIP URI with user=phone is also the tel URI of its number (19.1.6).
   */
  public static List<String> forms(String uri) {
    Optional<SipUri> sip = SipUri.parse(uri);
    if (sip.isEmpty()) {
      return List.of(key(uri));
    }
    String written = SipUri.identity(uri);
    Optional<String> number = numberIn(sip.get());
    return (number.isEmpty()
            ? Stream.of(written, key(uri))
            : Stream.of(
                written + ";user=phone",
                key(written),
                key(uri),
                // A local number means something only with its context.
                number.get().startsWith("+") || number.get().contains(";phone-context=")
                    ? "tel:" + number.get()
                    : key(uri)))
        .distinct()
        .toList();
  }

  /** The forms of several identities, in their order. */
  public static List<String> forms(List<String> uris) {
    return uris.size() == 1
        ? forms(uris.get(0))
        : uris.stream().flatMap(uri -> forms(uri).stream()).distinct().toList();
  }

  public static boolean isSameParty(String uri, String other) {
    return !Collections.disjoint(forms(uri), forms(other));
  }

  /** The whole comparison of 19.1.4, in which parameters and headers count, as for a Contact. */
  public static boolean isEqual(String uri, String other) {
    SipUri one = SipUri.parse(uri).orElse(null);
    SipUri two = SipUri.parse(other).orElse(null);
    if (one == null || two == null) {
      return key(uri).equals(key(other));
    }
    return key(uri).equals(key(other))
        && DECISIVE.stream()
            .allMatch(
                name -> one.parameters().containsKey(name) == two.parameters().containsKey(name))
        && one.parameters().entrySet().stream()
            .allMatch(
                own ->
                    plain(own.getValue())
                        .equalsIgnoreCase(
                            plain(two.parameters().getOrDefault(own.getKey(), own.getValue()))))
        && headers(one).equals(headers(two));
  }

  private static Set<String> headers(SipUri uri) {
    return uri.headers().stream()
        .map(header -> header.getKey().toLowerCase(Locale.ROOT) + "=" + header.getValue())
        .collect(Collectors.toSet());
  }

  private static String address(SipUri uri, String user) {
    String host =
        uri.host().startsWith("[")
            ? Syntax.ipLiteral(uri.host()).map(Syntax::host).orElse(uri.host())
            : uri.host();
    return uri.scheme()
        + ":"
        + (user.isEmpty() ? "" : user + "@")
        + host
        + (uri.port() == 0 ? "" : ":" + uri.port());
  }

  private static Optional<String> numberIn(SipUri uri) {
    return "phone".equalsIgnoreCase(uri.parameters().get("user"))
        ? number(uri.user())
        : Optional.empty();
  }

  /** A telephone-subscriber without separators, and with the parameters that tell numbers apart. */
  private static Optional<String> number(String subscriber) {
    HeaderValue parts =
        HeaderValue.parse(plain(subscriber).toLowerCase(Locale.ROOT).replace("%2b", "+"));
    String digits = withoutSeparators(parts.value()).replace("%23", "#");
    if (!NUMBER.matcher(digits).matches()) {
      return Optional.empty();
    }
    return Optional.of(
        plain(
            digits
                + parts.parameter("ext").map(ext -> ";ext=" + withoutSeparators(ext)).orElse("")
                + parts.parameter("isub").map(isub -> ";isub=" + isub).orElse("")
                + parts
                    .parameter("phone-context")
                    .filter(context -> !digits.startsWith("+"))
                    .map(context -> context.startsWith("+") ? withoutSeparators(context) : context)
                    .map(context -> ";phone-context=" + context)
                    .orElse("")));
  }

  private static String withoutSeparators(String number) {
    return VISUAL_SEPARATORS.matcher(number).replaceAll("");
  }

  /** Escapes exactly what must be escaped. A reserved character differs from its escape. */
  private static String plain(String text) {
    if (text.chars().allMatch(c -> isUnreserved(c) || RESERVED.indexOf(c) >= 0)) {
      return text;
    }
    byte[] bytes = text.getBytes(UTF_8);
    var plain = new StringBuilder();
    for (int i = 0; i < bytes.length; i++) {
      int c = bytes[i] & 0xFF;
      boolean escaped =
          c == '%'
              && i + 2 < bytes.length
              && HexFormat.isHexDigit(bytes[i + 1])
              && HexFormat.isHexDigit(bytes[i + 2]);
      if (escaped) {
        c = 16 * HexFormat.fromHexDigit(bytes[i + 1]) + HexFormat.fromHexDigit(bytes[i + 2]);
        i += 2;
      }
      if (isUnreserved(c) || (!escaped && RESERVED.indexOf(c) >= 0)) {
        plain.append((char) c);
      } else {
        plain.append('%').append(HexFormat.of().withUpperCase().toHexDigits((byte) c));
      }
    }
    return plain.toString();
  }

  private static boolean isUnreserved(int c) {
    return c < 128 && (Character.isLetterOrDigit(c) || UNRESERVED.indexOf(c) >= 0);
  }
}
