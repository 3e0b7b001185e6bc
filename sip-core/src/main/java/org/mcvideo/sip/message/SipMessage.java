package org.mcvideo.sip.message;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;
import java.util.List;
import java.util.Optional;

/** What requests and responses share. Content-Type and Content-Length belong to the body. */
public sealed interface SipMessage<M extends SipMessage<M>> permits SipRequest, SipResponse {
  String startLine();

  Headers headers();

  Body body();

  M with(Headers headers, Body body);

  /** Adds a header line. */
  default M plus(String name, Object value) {
    return with(headers().plus(name, value.toString()), body());
  }

  default M plus(Headers more) {
    return with(headers().plus(more), body());
  }

  /** Replaces a header. */
  default M set(String name, Object value) {
    return with(headers().without(name).plus(name, value.toString()), body());
  }

  default M without(String name) {
    return with(headers().without(name), body());
  }

  default M withBody(Body body) {
    return with(headers(), body);
  }

  default <T> M withPart(BodyType<T> type, T value) {
    return withBody(body().with(type, value));
  }

  default Optional<String> header(String name) {
    return headers().first(name);
  }

  default String required(String name) {
    return header(name).orElseThrow(() -> new MalformedException("missing " + name + " header"));
  }

  /** The first value of a header, with its parameters. */
  default Optional<HeaderValue> value(String name) {
    List<String> values = headers().values(name);
    return values.isEmpty() ? Optional.empty() : Optional.of(HeaderValue.parse(values.get(0)));
  }

  /** A header that holds a number up to 2^32 - 1, such as Expires. */
  default Optional<Long> number(String name) {
    return value(name).map(v -> Syntax.number(v.value(), name));
  }

  /** Whether a list header, such as Supported, has this token. */
  default boolean lists(String name, String token) {
    return headers().values(name).stream().anyMatch(token::equalsIgnoreCase);
  }

  default boolean supports(String optionTag) {
    return lists("Supported", optionTag) || lists("Require", optionTag);
  }

  default String callId() {
    return required("Call-ID");
  }

  default long sequence() {
    return Syntax.number(required("CSeq").replace('\t', ' ').split(" ", 2)[0], "CSeq");
  }

  /** The tag of From or To; empty text if it has none. */
  default String tag(String name) {
    return HeaderValue.parse(required(name)).parameter("tag").orElse("");
  }

  default byte[] encode() {
    Headers all = headers();
    byte[] content = new byte[0];
    if (!body().isEmpty()) {
      Part entity = body().entity();
      content = entity.content();
      all = all.plus("Content-Type", entity.contentType());
    }
    byte[] head =
        (startLine() + "\r\n" + all + "Content-Length: " + content.length + "\r\n\r\n")
            .getBytes(UTF_8);
    byte[] bytes = Arrays.copyOf(head, head.length + content.length);
    System.arraycopy(content, 0, bytes, head.length, content.length);
    return bytes;
  }
}
