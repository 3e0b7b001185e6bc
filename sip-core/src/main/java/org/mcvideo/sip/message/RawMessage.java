package org.mcvideo.sip.message;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A message cut into start line, headers and body, however bad it is, so that a broken request can
 * still be answered. {@link #message} gives the verdict.
 */
public final class RawMessage {
  private static final Pattern STATUS_LINE = Pattern.compile("SIP/2\\.0 [1-6]\\d\\d(?: .*)?");

  private static final Pattern OTHER_VERSION = Pattern.compile("(?i)SIP/(?!2\\.0$)\\d+\\.\\d+");

  private final byte[] bytes;
  private final int bodyStart;
  private final String startLine;
  private final Headers headers;
  private @Nullable String flaw;

  public RawMessage(byte[] bytes) {
    this.bytes = bytes;
    int end = endOfHeaders(bytes);
    bodyStart = end < 0 ? bytes.length : end;
    String[] head = new String(bytes, 0, bodyStart, UTF_8).split("\n", 2);
    startLine = head[0].strip();
    headers = Headers.parse(head.length == 1 ? "" : head[1], cause -> flaw = cause);
  }

  /** The index after the first empty line, or -1. */
  public static int endOfHeaders(byte[] bytes) {
    int lineStart = 0;
    for (int i = 0; i < bytes.length; i++) {
      if (bytes[i] == '\n') {
        if (i == lineStart || (i == lineStart + 1 && bytes[lineStart] == '\r')) {
          return i + 1;
        }
        lineStart = i + 1;
      }
    }
    return -1;
  }

  /** The caller must not change them. */
  public byte[] bytes() {
    return bytes;
  }

  public int size() {
    return bytes.length;
  }

  public String startLine() {
    return startLine;
  }

  public Headers headers() {
    return headers;
  }

  public boolean isResponse() {
    return startLine.startsWith("SIP/");
  }

  /** The declared body length. Lines that disagree would let a message hide another. */
  public Optional<Long> contentLength() {
    Optional<Long> length = Optional.empty();
    for (String value : headers.values("Content-Length")) {
      long number = Syntax.number(value, "Content-Length");
      if (length.orElse(number) != number) {
        throw new MalformedException("conflicting Content-Length headers");
      }
      length = Optional.of(number);
    }
    return length;
  }

  /** The message, or a {@link MalformedException} that names its first flaw. */
  public SipMessage<?> message() {
    return message(this::body);
  }

  /**
   * The same for a response, which cannot be refused: its status counts even if its body, though
   * whole, cannot be read.
   */
  public SipMessage<?> message(Consumer<String> onBadBody) {
    bodyLength();
    return message(
        () -> {
          try {
            return body();
          } catch (MalformedException e) {
            onBadBody.accept(String.valueOf(e.getMessage()));
            return Body.EMPTY;
          }
        });
  }

  private SipMessage<?> message(Supplier<Body> body) {
    if (flaw != null) {
      throw new MalformedException(flaw);
    }
    Headers plain = headers.without("Content-Type").without("Content-Length");
    if (isResponse() && STATUS_LINE.matcher(startLine).matches()) {
      return new SipResponse(Integer.parseInt(startLine.split(" ", 3)[1]), plain, body.get());
    }
    String[] words = startLine.split(" ", -1);
    if (words.length == 3 && !isResponse() && OTHER_VERSION.matcher(words[2]).matches()) {
      throw new UnsupportedException(505, "only SIP/2.0 is spoken here", Headers.NONE);
    }
    if (words.length != 3
        || isResponse()
        || !Syntax.isToken(words[0])
        || !words[2].equalsIgnoreCase("SIP/2.0")) {
      throw new MalformedException("bad start line");
    }
    return new SipRequest(words[0], words[1], plain, body.get());
  }

  /** RFC 3261 18.3: without Content-Length the body runs to the end; excess bytes are discarded. */
  private int bodyLength() {
    long length = contentLength().orElse((long) bytes.length - bodyStart);
    if (length > bytes.length - bodyStart) {
      throw new MalformedException("body shorter than Content-Length");
    }
    return (int) length;
  }

  private Body body() {
    int length = bodyLength();
    if (length == 0) {
      return Body.EMPTY;
    }
    UnsupportedException.requireIdentityEncoding(headers);
    String type =
        headers
            .first("Content-Type")
            .orElseThrow(() -> new MalformedException("body without Content-Type"));
    return Body.parse(type, Arrays.copyOfRange(bytes, bodyStart, bodyStart + length));
  }
}
