package org.mcvideo.client.login;

import com.nimbusds.oauth2.sdk.token.RefreshToken;
import com.nimbusds.oauth2.sdk.token.Tokens;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.mcvideo.client.TokenSource;
import org.mcvideo.client.login.Authenticator.RefusedException;
import org.mcvideo.runtime.Printable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A session at an identity server. A thread of its own refreshes the token after half of its life,
 * which also keeps the session from idling out, and logs in again if the session has ended.
 */
public final class OpenIdLogin implements TokenSource, AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(OpenIdLogin.class);
  private static final Duration USUAL_LIFETIME = Duration.ofMinutes(1);
  private static final Duration LONGEST_LIFETIME = Duration.ofDays(1);
  private static final Duration AFTER_FAILURE = Duration.ofSeconds(5);

  /** A wrong password that is tried too often locks the account. */
  private static final Duration AFTER_REFUSAL = Duration.ofMinutes(5);

  /** A caller waits no longer for a new token while the last one is valid. */
  private static final Duration PATIENCE = Duration.ofSeconds(3);

  private record Token(String value, Instant renewAt, Instant expiry) {}

  private final LoginSettings settings;
  private final Authenticator authenticator;
  private final InstantSource clock;
  private final ScheduledThreadPoolExecutor thread =
      new ScheduledThreadPoolExecutor(1, new DefaultThreadFactory("login", true));

  // Only the thread touches these.
  private @Nullable IdentityServer server;
  private @Nullable RefreshToken refreshToken;

  // The monitor guards these.
  private Token current = new Token("", Instant.MIN, Instant.MIN);
  private CompletableFuture<String> renewal = CompletableFuture.completedFuture("");
  private @Nullable Future<?> next;
  private Instant refusedUntil = Instant.MIN;

  /** The first call of {@link #token} logs in. */
  public OpenIdLogin(LoginSettings settings, Authenticator authenticator, InstantSource clock) {
    this.settings = settings;
    this.authenticator = authenticator;
    this.clock = clock;
    thread.setRemoveOnCancelPolicy(true);
  }

  @Override
  public synchronized CompletableFuture<String> token() {
    Instant now = clock.instant();
    Token last = current;
    if (now.isBefore(last.renewAt())) {
      return CompletableFuture.completedFuture(last.value());
    }
    if (!now.isBefore(refusedUntil)) {
      renewSoon();
    }
    return now.isBefore(last.expiry())
        ? renewal
            .exceptionally(failure -> last.value())
            .completeOnTimeout(last.value(), PATIENCE.toMillis(), TimeUnit.MILLISECONDS)
        : renewal.copy();
  }

  @Override
  public synchronized void onRefused(String token) {
    if (token.equals(current.value())) {
      current = new Token(token, Instant.MIN, current.expiry());
    }
  }

  private synchronized void renewSoon() {
    if (renewal.isDone() && !thread.isShutdown()) {
      var outcome = new CompletableFuture<String>();
      renewal = outcome;
      if (next != null) {
        next.cancel(false);
      }
      next = thread.submit(() -> renew(outcome));
    }
  }

  private void renew(CompletableFuture<String> outcome) {
    try {
      Tokens tokens = obtain();
      refreshToken = tokens.getRefreshToken() == null ? refreshToken : tokens.getRefreshToken();
      onRenewed(tokens, outcome);
    } catch (IOException e) {
      onFailed(e, outcome);
    } catch (RuntimeException e) {
      // Such a message may quote a URL with a code, or a token.
      onFailed(
          new IOException(
              "the identity server's answer cannot be used (" + e.getClass().getSimpleName() + ")"),
          outcome);
    }
  }

  private Tokens obtain() throws IOException {
    if (server != null && refreshToken != null) {
      try {
        return server.refresh(refreshToken);
      } catch (RefusedException e) {
        LOG.info("logging in again, as {}", Printable.of(e.getMessage()));
        refreshToken = null;
      }
    }
    server = new IdentityServer(settings);
    return server.logIn(authenticator);
  }

  private synchronized void onRenewed(Tokens tokens, CompletableFuture<String> outcome) {
    long stated = Math.min(tokens.getAccessToken().getLifetime(), LONGEST_LIFETIME.toSeconds());
    Duration lifetime = stated <= 0 ? USUAL_LIFETIME : Duration.ofSeconds(stated);
    Instant now = clock.instant();
    current =
        new Token(
            tokens.getAccessToken().getValue(),
            now.plus(lifetime.dividedBy(2)),
            now.plus(lifetime));
    refusedUntil = Instant.MIN;
    renewAfter(lifetime.dividedBy(2));
    outcome.complete(current.value());
  }

  private synchronized void onFailed(IOException failure, CompletableFuture<String> outcome) {
    LOG.warn("no new token from the identity server: {}", failure.getMessage());
    boolean refused = failure instanceof RefusedException;
    refusedUntil = refused ? clock.instant().plus(AFTER_REFUSAL) : Instant.MIN;
    renewAfter(refused ? AFTER_REFUSAL : AFTER_FAILURE);
    outcome.completeExceptionally(failure);
  }

  private void renewAfter(Duration pause) {
    if (!thread.isShutdown()) {
      next = thread.schedule(this::renewSoon, pause.toMillis(), TimeUnit.MILLISECONDS);
    }
  }

  @Override
  public synchronized void close() {
    thread.shutdownNow();
    renewal.completeExceptionally(new IOException("the login is closed"));
  }
}
