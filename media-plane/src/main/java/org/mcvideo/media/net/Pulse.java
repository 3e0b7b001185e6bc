package org.mcvideo.media.net;

import java.util.concurrent.atomic.AtomicLong;

/** When a peer last sent a packet. A media loop writes it, and any thread may read it. */
public final class Pulse {
  private final AtomicLong last = new AtomicLong(Long.MIN_VALUE);

  public void beat(long nanos) {
    last.lazySet(nanos);
  }

  /** On the loops' clock; the lowest value if nothing has come. */
  public long last() {
    return last.get();
  }
}
