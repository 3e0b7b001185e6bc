package org.mcvideo.server.http;

import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpUtil;
import java.net.URI;
import java.util.Optional;
import org.mcvideo.server.core.Declined;

/** A whole request, or as much as was read before its {@code defect} showed. */
record Request(HttpRequest head, URI target, byte[] body, Optional<Declined> defect) {
  /** After a defect, nobody knows where the next request would begin. */
  boolean isLast() {
    return defect.isPresent() || !HttpUtil.isKeepAlive(head);
  }
}
