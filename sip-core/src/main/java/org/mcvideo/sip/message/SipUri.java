package org.mcvideo.sip.message;

import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A sip or sips URI. {@code port} is 0 when absent; header values are unescaped and may repeat. */
public record SipUri(
    String scheme,
    String user,
    String host,
    int port,
    Map<String, String> parameters,
    List<Map.Entry<String, String>> headers) {
  private static final Pattern FORM =
      Pattern.compile(
          "(?i)(sips?):(?:([^@\\s]*+)@)?(\\[[0-9a-f:.]++]|[a-z0-9._-]++)(?::(\\d{1,5}))?(;[^?]*+)?(?:\\?(.*))?",
          Pattern.DOTALL);

  private static final int LONGEST_KEPT = 256;

  /** A request's few URIs are each read many times. Entries are immutable, so threads may race. */
  private static final @Nullable Parsed[] RECENT = new Parsed[256];

  private record Parsed(String text, Optional<SipUri> uri) {}

  /** Empty for another scheme, or for text that is no SIP URI. */
  public static Optional<SipUri> parse(String text) {
    int slot = text.hashCode() & (RECENT.length - 1);
    Parsed known = RECENT[slot];
    if (known == null || !known.text().equals(text)) {
      known = new Parsed(text, read(text));
      if (text.length() <= LONGEST_KEPT) {
        RECENT[slot] = known;
      }
    }
    return known.uri();
  }

  private static Optional<SipUri> read(String text) {
    Matcher m = FORM.matcher(text);
    if (!m.matches()) {
      return Optional.empty();
    }
    int port = m.group(4) == null ? 0 : Integer.parseInt(m.group(4));
    if (port > 0xFFFF) {
      return Optional.empty();
    }
    List<Map.Entry<String, String>> headers = m.group(6) == null ? List.of() : headers(m.group(6));
    return Optional.of(
        new SipUri(
            m.group(1).toLowerCase(Locale.ROOT),
            Objects.requireNonNullElse(m.group(2), ""),
            m.group(3).toLowerCase(Locale.ROOT),
            port,
            HeaderValue.parse(Objects.requireNonNullElse(m.group(5), "")).parameters(),
            headers));
  }

  /** The headers of what follows the "?" of a URI. */
  public static List<Map.Entry<String, String>> headers(String query) {
    return Stream.of(query.split("&", -1))
        .map(header -> header.split("=", 2))
        .map(
            pair ->
                Map.entry(
                    Syntax.unescape(pair[0]), pair.length == 1 ? "" : Syntax.unescape(pair[1])))
        .toList();
  }

  /**
   * A SIP URI without parameters and with its host in lower case; any other URI as it is. {@link
   * Identity} compares the other spellings.
   */
  public static String identity(String uri) {
    return parse(uri).map(SipUri::address).orElse(uri);
  }

  private String address() {
    return scheme + ":" + (user.isEmpty() ? "" : user + "@") + host + (port == 0 ? "" : ":" + port);
  }

  @Override
  public String toString() {
    var text = new StringBuilder(address());
    parameters.forEach(
        (name, value) -> text.append(';').append(name).append(value.isEmpty() ? "" : "=" + value));
    char separator = '?';
    for (Map.Entry<String, String> header : headers) {
      text.append(separator)
          .append(Syntax.escape(header.getKey()))
          .append('=')
          .append(Syntax.escape(header.getValue()));
      separator = '&';
    }
    return text.toString();
  }
}
