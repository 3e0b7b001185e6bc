package org.mcvideo.sip.message;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * RFC 2046 multipart bodies, on bytes. JAIN-SIP's own codec treats the boundary as a regular
 * expression.
 */
final class Multipart {
  private static final int MAX_PARTS = 32;
  private static final int MAX_DEPTH = 4;

  private Multipart() {}

  /** The leaves of an entity, in order: the entity itself unless it is a multipart. */
  static List<Part> leaves(Part entity) {
    List<Part> leaves = new ArrayList<>();
    collect(entity, 0, leaves);
    return leaves;
  }

  private static void collect(Part entity, int depth, List<Part> leaves) {
    if (!entity.type().startsWith("multipart/")) {
      if (leaves.size() == MAX_PARTS) {
        throw new MalformedException("more than " + MAX_PARTS + " MIME parts");
      }
      leaves.add(entity);
      return;
    }
    if (depth == MAX_DEPTH) {
      throw new MalformedException("MIME parts nested deeper than " + MAX_DEPTH);
    }
    String boundary =
        HeaderValue.parse(entity.contentType())
            .parameter("boundary")
            .filter(b -> !b.isEmpty())
            .orElseThrow(() -> new MalformedException("multipart Content-Type without a boundary"));
    // ISO 8859-1 maps bytes to characters one to one, so binary parts survive.
    for (String text : split(new String(entity.content(), ISO_8859_1), "--" + boundary)) {
      // A leaf keeps its containers' ids, since a cid URL may name any of them.
      Part part = part(text);
      UnsupportedException.requireIdentityEncoding(part.headers());
      collect(
          Part.of(part.headers().plus(entity.headers().only("Content-ID")), part.content()),
          depth + 1,
          leaves);
    }
  }

  private static List<String> split(String body, String delimiter) {
    List<String> parts = new ArrayList<>();
    int partStart = -1;
    for (int line = 0, next; line < body.length(); line = next) {
      int end = body.indexOf('\n', line);
      next = end < 0 ? body.length() : end + 1;
      if (!body.startsWith(delimiter, line)) {
        continue;
      }
      String rest = body.substring(line + delimiter.length(), next).strip();
      if (!rest.isEmpty() && !rest.equals("--")) {
        continue;
      }
      if (partStart >= 0) {
        int partEnd = line - (body.startsWith("\r\n", line - 2) ? 2 : 1);
        parts.add(body.substring(partStart, Math.max(partStart, partEnd)));
      }
      if (!rest.isEmpty()) {
        return parts;
      }
      partStart = next;
    }
    throw new MalformedException("multipart body without its closing boundary");
  }

  private static Part part(String text) {
    byte[] bytes = text.getBytes(ISO_8859_1);
    int contentStart = RawMessage.endOfHeaders(bytes);
    contentStart = contentStart < 0 ? bytes.length : contentStart;
    Headers headers =
        Headers.parse(
            new String(bytes, 0, contentStart, UTF_8),
            cause -> {
              throw new MalformedException("in a MIME part, " + cause);
            });
    return Part.of(headers, Arrays.copyOfRange(bytes, contentStart, bytes.length));
  }

  static Part join(List<Part> parts) {
    String boundary = "mcv" + Syntax.randomToken();
    var out = new ByteArrayOutputStream();
    for (Part part : parts) {
      out.writeBytes(("--" + boundary + "\r\n" + part.headers() + "\r\n").getBytes(UTF_8));
      out.writeBytes(part.content());
      out.writeBytes("\r\n".getBytes(UTF_8));
    }
    out.writeBytes(("--" + boundary + "--\r\n").getBytes(UTF_8));
    return Part.of("multipart/mixed;boundary=" + boundary, out.toByteArray());
  }
}
