package org.mcvideo.client;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.Timer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A client's newest access token. While the source is away, the last token stays in use. */
final class Credentials {
  private static final Logger LOG = LoggerFactory.getLogger(Credentials.class);

  /** A registration does not wait longer for a new token, as it would lapse meanwhile. */
  private static final Duration PATIENCE = Duration.ofSeconds(5);

  private final ClientSettings settings;
  private final Loop loop;
  private String token;
  private String refused = "";

  Credentials(ClientSettings settings, Loop loop) {
    this.settings = settings;
    this.loop = loop;
    token = settings.token();
  }

  String token() {
    return token;
  }

  boolean isRefused() {
    return token.equals(refused);
  }

  void onRefused(String sent) {
    refused = sent;
    settings.tokens().ifPresent(source -> source.onRefused(sent));
  }

  /** Asks the source. The result completes on the loop, and never with a failure. */
  CompletableFuture<Void> update() {
    if (settings.tokens().isEmpty()) {
      return CompletableFuture.completedFuture(null);
    }
    var done = new CompletableFuture<Void>();
    Timer patience = loop.timer(() -> done.complete(null));
    patience.start(PATIENCE);
    CompletableFuture.completedFuture(settings.tokens().get())
        .thenCompose(TokenSource::token)
        .whenCompleteAsync(
            (fresh, failure) -> {
              patience.stop();
              if (failure == null) {
                token = fresh;
              } else {
                Throwable cause = failure.getCause() == null ? failure : failure.getCause();
                LOG.error(
                    "no new access token: {}", Printable.of(String.valueOf(cause.getMessage())));
              }
              done.complete(null);
            },
            loop);
    return done;
  }
}
