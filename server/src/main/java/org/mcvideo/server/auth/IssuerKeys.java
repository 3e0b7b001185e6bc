package org.mcvideo.server.auth;

import com.nimbusds.jose.jwk.JWKSet;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.config.SigningKeys;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The issuer's current keys. A thread of its own fetches them: at the start, at the configured
 * interval, and at a bounded rate for tokens that no known key has signed.
 */
final class IssuerKeys {
  private static final Logger LOG = LoggerFactory.getLogger(IssuerKeys.class);
  private static final Duration AFTER_FAILURE = Duration.ofSeconds(2);

  /** Tokens cause a burst of fetches at most, and then one for each Retry-After of the server. */
  private static final int BURST = 3;

  private static final Duration SPACING = Duration.ofSeconds(5);

  /** From the start of a fetch: how long one worker waits for it, and how long the others do. */
  private static final Duration FIRST_WAIT = Duration.ofSeconds(5);

  private static final Duration OTHERS_WAIT = Duration.ofMillis(250);
  private static final int TOKENS_REMEMBERED = 4096;

  /** {@code fetch} is the number of the fetch that brought the keys; 0 for those from the disk. */
  record Snapshot(JWKSet keys, long fetch) {}

  private final ServerSettings.Tokens settings;
  private final KeptKeys kept;
  private final ScheduledThreadPoolExecutor thread =
      new ScheduledThreadPoolExecutor(1, new DefaultThreadFactory("issuer", true));
  private volatile Snapshot current;

  // Only the fetching thread touches these.
  private @Nullable Issuer issuer;
  private String lastReport = "";

  // The monitor guards these.
  private final Map<UUID, Long> firstSeen = new LinkedHashMap<>();
  private @Nullable Future<?> next;
  private long begun;
  private long ended;
  private long begunAtNanos;
  private int waiting;
  private Instant paidUntil = Instant.EPOCH;

  IssuerKeys(ServerSettings.Tokens settings, Path data) {
    this.settings = settings;
    kept = new KeptKeys(settings, data);
    current = new Snapshot(kept.read().orElseGet(JWKSet::new), 0);
    thread.setRemoveOnCancelPolicy(true);
  }

  Snapshot current() {
    return current;
  }

  /** Begins a fetch, unless one is under way. */
  synchronized void fetchSoon() {
    if (ended == begun && !thread.isShutdown()) {
      long number = ++begun;
      begunAtNanos = System.nanoTime();
      if (next != null) {
        next.cancel(false);
      }
      next = thread.submit(() -> fetch(number));
    }
  }

  /**
   * The number of the first fetch to begin after this token first came. Only that fetch or a later
   * one proves that its key is not the issuer's. This goes by the token and not by its key id,
   * which somebody could guess before the issuer has the key.
   */
  synchronized long decidingFetch(UUID token) {
    long number = firstSeen.computeIfAbsent(token, unseen -> begun + 1);
    if (firstSeen.size() > TOKENS_REMEMBERED) {
      firstSeen.remove(firstSeen.keySet().iterator().next());
    }
    return number;
  }

  /**
   * Keys newer than these, if a fetch is under way or allowed, and soon brings them. The workers
   * are few, so only one of them waits for a slow issuer.
   */
  synchronized Optional<Snapshot> newerThan(Snapshot known, Instant now) {
    if (current.fetch() == known.fetch() && ended == begun && mayFetch(now)) {
      fetchSoon();
    }
    long awaited = begun;
    long deadline = begunAtNanos + (waiting == 0 ? FIRST_WAIT : OTHERS_WAIT).toNanos();
    waiting++;
    try {
      while (current.fetch() == known.fetch()
          && ended < awaited
          && deadline - System.nanoTime() > 0) {
        TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } finally {
      waiting--;
    }
    return Optional.of(current).filter(newest -> newest.fetch() > known.fetch());
  }

  /** A leaky bucket. After a step back of the clock it starts afresh. */
  private boolean mayFetch(Instant now) {
    Instant full = now.plus(SPACING.multipliedBy(BURST));
    boolean empty = paidUntil.isBefore(now) || paidUntil.isAfter(full.plus(Duration.ofMinutes(1)));
    Instant after = (empty ? now : paidUntil).plus(SPACING);
    if (after.isAfter(full)) {
      return false;
    }
    paidUntil = after;
    return true;
  }

  private void fetch(long number) {
    Duration refresh = settings.fetching().refresh();
    Duration pause = Collections.min(List.of(AFTER_FAILURE, refresh));
    try {
      issuer = issuer == null ? new Issuer(settings) : issuer;
      SigningKeys signing = issuer.fetch().signing();
      keep(signing);
      current = new Snapshot(signing.keys(), number);
      pause = refresh;
    } catch (IOException | RuntimeException e) {
      if (!thread.isShutdown()) {
        report(
            true,
            "cannot fetch the issuer's keys, so the %d known stay in use: %s"
                .formatted(current.keys().size(), e.getMessage()));
      }
    } finally {
      onEnded(number, pause);
    }
  }

  private void keep(SigningKeys signing) {
    String trouble = signing.flaws().stream().findFirst().map(flaw -> "; " + flaw).orElse("");
    try {
      kept.write(signing.keys());
    } catch (IOException e) {
      trouble += "; they cannot be kept in the data folder: " + e.getClass().getSimpleName();
    }
    report(
        !trouble.isEmpty() || signing.keys().isEmpty(),
        "the issuer's keys are " + Signatures.describe(signing.keys()) + trouble);
  }

  /** Logs only what differs from the last time. */
  private void report(boolean warning, String text) {
    if (!text.equals(lastReport)) {
      LOG.atLevel(warning ? org.slf4j.event.Level.WARN : org.slf4j.event.Level.INFO).log(text);
    }
    lastReport = text;
  }

  private synchronized void onEnded(long number, Duration pause) {
    ended = number;
    notifyAll();
    if (!thread.isShutdown()) {
      next = thread.schedule(this::fetchSoon, pause.toMillis(), TimeUnit.MILLISECONDS);
    }
  }

  /** Returns once the thread has stopped writing to the data folder, or after a second. */
  void close() {
    synchronized (this) {
      thread.shutdownNow();
      ended = begun;
      notifyAll();
    }
    try {
      if (!thread.awaitTermination(1, TimeUnit.SECONDS)) {
        LOG.debug("a fetch of the issuer's keys is still under way");
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
