package org.mcvideo.server.http;

import io.netty.util.concurrent.DefaultThreadFactory;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.mcvideo.server.core.Declined;

/** Threads for one kind of handler that blocks, so that a slow kind holds up no other. */
public final class Lane implements AutoCloseable {
  private static final int WAITING = 64;

  private final ThreadPoolExecutor pool;

  public Lane(String name, int threads) {
    pool =
        new ThreadPoolExecutor(
            threads,
            threads,
            30,
            TimeUnit.SECONDS,
            new ArrayBlockingQueue<>(WAITING),
            new DefaultThreadFactory("http-" + name, true));
    pool.allowCoreThreadTimeOut(true);
  }

  /** A request that has expired or lost its connection while it waited is not carried out. */
  public void run(HttpExchange exchange, Handler handler) {
    try {
      pool.execute(
          () -> {
            if (exchange.awaitsAnswer()) {
              exchange.run(handler);
            }
          });
    } catch (RejectedExecutionException e) {
      exchange.header("Retry-After", "1");
      throw new Declined(503, "too many requests of this kind are waiting; try again");
    }
  }

  @Override
  public void close() {
    pool.shutdownNow();
  }
}
