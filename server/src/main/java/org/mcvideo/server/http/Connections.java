package org.mcvideo.server.http;

import java.net.InetAddress;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.LongAdder;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.server.core.Names;

/**
 * The open connections, and the memory that their answers hold. At the limit an old connection is
 * closed, never the new one: that may be the health probe.
 */
final class Connections {
  private static final int LIMIT = 256;

  /** Answers over {@link Connection#PIECE} are refused while those unsent hold this much. */
  private static final long UNSENT_BYTES = 64 << 20;

  /** In the order in which connections are closed at the limit. */
  enum Standing {
    KEEPS_US_WAITING,
    WAITS_FOR_US,
    AUTHENTICATED
  }

  /** Why we closed a connection. */
  enum Closure {
    LIMIT,
    SLOW_REQUEST,
    SLOW_READER
  }

  private final Metrics metrics;
  private final Set<Connection> open = new LinkedHashSet<>();
  private volatile int size;
  private long unsent;

  Connections(Metrics metrics) {
    this.metrics = metrics;
    metrics.gauge("mcvideo_http_connections", () -> size);
    List.of(Closure.values()).forEach(this::counter);
  }

  void add(Connection connection) {
    if (open.size() >= LIMIT) {
      count(Closure.LIMIT);
      mostExpendable().abort();
    }
    open.add(connection);
    size = open.size();
  }

  /** Among equals, the busiest address loses the connection that has been still for longest. */
  private Connection mostExpendable() {
    Map<InetAddress, Integer> perSource = new HashMap<>();
    open.forEach(each -> perSource.merge(each.source(), 1, Integer::sum));
    return Collections.min(
        open,
        Comparator.comparing(Connection::standing)
            .thenComparingInt(each -> -perSource.getOrDefault(each.source(), 0))
            .thenComparingLong(Connection::since));
  }

  void remove(Connection connection) {
    open.remove(connection);
    size = open.size();
  }

  void closeAll() {
    List.copyOf(open).forEach(Connection::abort);
  }

  synchronized boolean reserve(int bytes) {
    if (bytes > Connection.PIECE && unsent >= UNSENT_BYTES) {
      return false;
    }
    unsent += bytes;
    return true;
  }

  synchronized void release(int bytes) {
    unsent -= bytes;
  }

  void count(Closure reason) {
    counter(reason).increment();
  }

  private LongAdder counter(Closure reason) {
    return metrics.counter("mcvideo_http_connections_closed_total", "reason", Names.of(reason));
  }
}
