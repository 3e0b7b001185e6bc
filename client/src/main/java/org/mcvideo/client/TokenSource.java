package org.mcvideo.client;

import java.util.concurrent.CompletableFuture;

/** Where a client gets its access tokens. It is called on the client's loop and must not block. */
@FunctionalInterface
public interface TokenSource {
  /**
   * A token with more than half of its lifetime left, if there is one to be had. The result may
   * complete on any thread.
   */
  CompletableFuture<String> token();

  /** The server has refused this token, so the next one should be new. */
  default void onRefused(String token) {}
}
