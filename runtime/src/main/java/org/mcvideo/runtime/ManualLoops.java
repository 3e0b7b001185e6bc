package org.mcvideo.runtime;

import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ManualIoEventLoop;
import io.netty.util.concurrent.MockTicker;
import io.netty.util.concurrent.Ticker;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Loops that share the calling thread and a clock that moves only when told to. Sockets are real,
 * so a whole call, with its half-hour timers, can be stepped through without a sleep.
 */
public final class ManualLoops implements Loops {
  private static final Duration STEP = Duration.ofMillis(50);

  private final MockTicker ticker = Ticker.newMockTicker();
  private final Instant epoch = Instant.now();
  private final ManualIoEventLoop eventLoop =
      new ManualIoEventLoop(null, Thread.currentThread(), Loop.ioHandlers(), ticker);
  private final UnpooledByteBufAllocator allocator = new UnpooledByteBufAllocator(true);
  private final Deque<Throwable> faults = new ArrayDeque<>();

  private final Random random = new Random();
  private @Nullable Consumer<Channel> onChannel;

  @Override
  public Loop newLoop(String name) {
    return new Loop(
        eventLoop,
        this::now,
        allocator,
        faults::add,
        () -> random,
        channel -> Optional.ofNullable(onChannel).ifPresent(observer -> observer.accept(channel)));
  }

  /** Loops on this clock that stand for one process: once they are closed, nothing of it runs. */
  public Loops newProcess() {
    return new Loops() {
      private final List<Loop> own = new ArrayList<>();

      @Override
      public Loop newLoop(String name) {
        Loop loop = ManualLoops.this.newLoop(name);
        own.add(loop);
        return loop;
      }

      @Override
      public Executor workers() {
        return newLoop("worker");
      }

      @Override
      public <T> T await(java.util.concurrent.Future<T> result) throws IOException {
        return ManualLoops.this.await(result);
      }

      @Override
      public void close() {
        settle();
        eventLoop.runNow(); // A selector lets go of closed sockets only when it is polled.
        own.forEach(Loop::halt);
      }
    };
  }

  /** Makes the loops' random delays repeatable. */
  public void seed(long seed) {
    random.setSeed(seed);
  }

  /**
   * Shows each new UDP socket and outgoing connection, so that a simulation can carry its packets.
   * The real sockets are then no longer read.
   */
  public void intercept(Consumer<Channel> observer) {
    onChannel = observer;
  }

  @Override
  public Executor workers() {
    return newLoop("worker");
  }

  public Instant now() {
    return epoch.plusNanos(ticker.nanoTime());
  }

  /** Runs until no task or packet is waiting, then throws any fault that a loop reported. */
  public void settle() {
    int idleRounds = 0;
    while (idleRounds < 2) {
      idleRounds =
          (onChannel == null ? eventLoop.runNow() : eventLoop.runNonBlockingTasks(0)) == 0
              ? idleRounds + 1
              : 0;
    }
    Throwable fault = faults.poll();
    if (fault != null) {
      throw new IllegalStateException("internal error on a loop", fault);
    }
  }

  /** Moves the clock in short steps, so that timers fire in order and their packets arrive. */
  public void advance(Duration time) {
    settle();
    for (long left = time.toNanos(); left > 0; left -= STEP.toNanos()) {
      ticker.advance(Math.min(left, STEP.toNanos()), TimeUnit.NANOSECONDS);
      settle();
    }
  }

  /** Moves the clock in one step. Timers that fall due in it fire late, in their order. */
  public void jump(Duration time) {
    ticker.advance(time.toNanos(), TimeUnit.NANOSECONDS);
    settle();
  }

  /** Runs one turn of the loop as if it took this long. */
  public void runSlowly(Duration time) {
    eventLoop.execute(() -> ticker.advance(time.toNanos(), TimeUnit.NANOSECONDS));
    eventLoop.runNow();
  }

  /** Bytes in Netty buffers that were allocated and not yet released. */
  public long bufferBytes() {
    return allocator.metric().usedDirectMemory() + allocator.metric().usedHeapMemory();
  }

  @Override
  public <T> T await(java.util.concurrent.Future<T> result) throws IOException {
    settle();
    try {
      return result.get(0, TimeUnit.SECONDS);
    } catch (ExecutionException | InterruptedException | TimeoutException e) {
      throw new IOException(Objects.requireNonNullElse(e.getCause(), e).toString(), e);
    }
  }

  @Override
  public void close() {
    eventLoop.shutdownGracefully(0, 0, TimeUnit.SECONDS);
    while (!eventLoop.isTerminated()) {
      ticker.advance(1, TimeUnit.NANOSECONDS); // Netty waits for time to pass.
      eventLoop.runNow();
    }
  }
}
