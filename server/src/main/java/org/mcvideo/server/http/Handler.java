package org.mcvideo.server.http;

import java.io.IOException;

/**
 * Answers a request, now or later and from any thread. Whatever it throws becomes the answer: a
 * {@link org.mcvideo.server.core.Declined} with its status, and a bug with 500.
 */
public interface Handler {
  void handle(HttpExchange exchange) throws IOException;
}
