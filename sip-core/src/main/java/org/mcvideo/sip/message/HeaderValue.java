package org.mcvideo.sip.message;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/**
 * A value with {@code ;name=value} parameters. Names are lower case, values unquoted, flags empty.
 *
 * @param pairs the parameters as written; most are never asked for, so they are read on demand
 */
public record HeaderValue(String value, List<String> pairs) {
  public static HeaderValue parse(String text) {
    if (text.indexOf(';') < 0) {
      return new HeaderValue(text.strip(), List.of());
    }
    List<String> pieces = Syntax.split(text, ';');
    return new HeaderValue(pieces.remove(0), Collections.unmodifiableList(pieces));
  }

  public Map<String, String> parameters() {
    Map<String, String> parameters = new LinkedHashMap<>();
    pairs.forEach(pair -> parameters.putIfAbsent(nameOf(pair), valueOf(pair)));
    return Collections.unmodifiableMap(parameters);
  }

  public Optional<String> parameter(String name) {
    for (String pair : pairs) {
      if (pair.regionMatches(true, 0, name, 0, name.length()) && nameOf(pair).equals(name)) {
        return Optional.of(valueOf(pair));
      }
    }
    return Optional.empty();
  }

  private static String nameOf(String pair) {
    int equals = pair.indexOf('=');
    return (equals < 0 ? pair : pair.substring(0, equals).strip()).toLowerCase(Locale.ROOT);
  }

  private static String valueOf(String pair) {
    int equals = pair.indexOf('=');
    return equals < 0 ? "" : Syntax.unquote(pair.substring(equals + 1).strip());
  }

  public boolean has(String name) {
    return parameter(name).isPresent();
  }

  /** What stands between angle brackets, or else the whole value, unchecked. */
  public String bracketed() {
    return value.substring(
        Syntax.indexOf(value, '<', 0) + 1, value.length() - (value.endsWith(">") ? 1 : 0));
  }

  /** The URI in a value of P-Asserted-Identity, which has no parameters besides the URI's own. */
  public static String assertedUri(String text) {
    return (text.contains("<") ? parse(text) : new HeaderValue(text, List.of())).uri();
  }

  /** The host and port of a Via. */
  public String sentBy() {
    return value.replaceFirst("^.*/\\s*\\w+\\s+", "");
  }

  /** The URI of a name-addr or addr-spec, as in From, Contact or Route. */
  public String uri() {
    int open = Syntax.indexOf(value, '<', 0);
    String uri =
        open >= 0 && value.endsWith(">") ? value.substring(open + 1, value.length() - 1) : value;
    boolean valid = uri.indexOf(':') > 0;
    for (int i = 0; valid && i < uri.length(); i++) {
      valid = uri.charAt(i) > ' ' && "<>\"".indexOf(uri.charAt(i)) < 0;
    }
    if (!valid) {
      throw new MalformedException("an address header holds no URI");
    }
    return uri;
  }
}
