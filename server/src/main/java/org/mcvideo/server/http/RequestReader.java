package org.mcvideo.server.http;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBufUtil;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpRequestDecoder;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.handler.codec.http.TooLongHttpHeaderException;
import io.netty.handler.codec.http.TooLongHttpLineException;
import java.io.ByteArrayOutputStream;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.mcvideo.server.core.Declined;

/** Joins the parts that Netty decodes into requests of a bounded size. */
final class RequestReader {
  private static final int LONGEST_LINE = 8192;
  private static final int LONGEST_HEADERS = 32_768;
  private static final int LONGEST_BODY = 65_536;
  private static final URI NO_TARGET = URI.create("");

  private @Nullable HttpRequest head;
  private URI target = NO_TARGET;
  private ByteArrayOutputStream body = new ByteArrayOutputStream();

  static HttpRequestDecoder newDecoder() {
    return new HttpRequestDecoder(
        new HttpDecoderConfig()
            .setMaxInitialLineLength(LONGEST_LINE)
            .setMaxHeaderSize(LONGEST_HEADERS));
  }

  /** Gives the request that this part completes, or shows to be defective. */
  Optional<Request> read(HttpObject part) {
    try {
      if (part instanceof HttpRequest start) {
        head = start;
      }
      if (part.decoderResult().isFailure()) {
        throw explain(part.decoderResult().cause());
      }
      if (part instanceof HttpRequest start) {
        target = targetOf(start);
        requireAtMostLongest(HttpUtil.getContentLength(start, 0L));
      }
      if (part instanceof HttpContent content) {
        requireAtMostLongest(body.size() + (long) content.content().readableBytes());
        body.writeBytes(ByteBufUtil.getBytes(content.content()));
      }
      return part instanceof LastHttpContent
          ? Optional.of(finish(Optional.empty()))
          : Optional.empty();
    } catch (Declined defect) {
      return giveUp(defect);
    }
  }

  /** Gives the request whose body is being read, if there is one, with this defect. */
  Optional<Request> giveUp(Declined defect) {
    return head == null ? Optional.empty() : Optional.of(finish(Optional.of(defect)));
  }

  private Request finish(Optional<Declined> defect) {
    var request = new Request(requireNonNull(head), target, body.toByteArray(), defect);
    head = null;
    target = NO_TARGET;
    body = new ByteArrayOutputStream();
    return request;
  }

  private static URI targetOf(HttpRequest start) {
    try {
      return new URI(start.uri());
    } catch (URISyntaxException e) {
      throw new Declined(400, "the request's target is not a URI: " + e.getReason());
    }
  }

  private static void requireAtMostLongest(long bodyBytes) {
    if (bodyBytes > LONGEST_BODY) {
      throw new Declined(413, "the body is larger than " + LONGEST_BODY + " bytes");
    }
  }

  /** Netty's message is not passed on, as it may quote a header with a token. */
  private static Declined explain(Throwable failure) {
    if (failure instanceof TooLongHttpLineException) {
      return new Declined(414, "a line of the request is longer than " + LONGEST_LINE + " bytes");
    }
    if (failure instanceof TooLongHttpHeaderException) {
      return new Declined(431, "the headers are larger than " + LONGEST_HEADERS + " bytes");
    }
    return new Declined(400, "the request line, a header or a chunk is not valid HTTP/1.1");
  }
}
