package org.mcvideo.runtime;

import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.IoHandlerFactory;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollDatagramChannel;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.epoll.LinuxSocket;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.DatagramChannel;
import io.netty.channel.socket.SocketProtocolFamily;
import io.netty.channel.socket.nio.NioDatagramChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.time.Instant;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;

/** One thread with its sockets, clock and timers. State that lives on a loop needs no locks. */
public final class Loop implements Executor {
  private final EventLoop eventLoop;
  private final Supplier<Instant> wallClock;
  private final ByteBufAllocator allocator;
  private final Consumer<Throwable> faults;
  private final Supplier<RandomGenerator> random;
  private final Consumer<Channel> onChannel;
  private boolean halted;
  final AtomicInteger runningTimers = new AtomicInteger();

  Loop(
      EventLoop eventLoop,
      Supplier<Instant> wallClock,
      ByteBufAllocator allocator,
      Consumer<Throwable> faults) {
    this(eventLoop, wallClock, allocator, faults, ThreadLocalRandom::current, channel -> {});
  }

  Loop(
      EventLoop eventLoop,
      Supplier<Instant> wallClock,
      ByteBufAllocator allocator,
      Consumer<Throwable> faults,
      Supplier<RandomGenerator> random,
      Consumer<Channel> onChannel) {
    this.random = random;
    this.onChannel = onChannel;
    this.eventLoop = eventLoop;
    this.wallClock = wallClock;
    this.allocator = allocator;
    this.faults = faults;
  }

  static IoHandlerFactory ioHandlers() {
    return Epoll.isAvailable() ? EpollIoHandler.newFactory() : NioIoHandler.newFactory();
  }

  /** Queues a task. Callable from any thread; after shutdown the task is discarded. */
  @Override
  public void execute(Runnable task) {
    try {
      eventLoop.execute(() -> guard(task));
    } catch (RejectedExecutionException e) {
      if (!eventLoop.isShuttingDown()) {
        throw e;
      }
    }
  }

  /** Computes a value on this loop, for a caller on another thread. */
  public <T> CompletableFuture<T> submit(Supplier<T> task) {
    return CompletableFuture.supplyAsync(task, eventLoop);
  }

  /** A stopped timer that runs {@code onExpiry} on this loop. */
  public Timer timer(Runnable onExpiry) {
    return new Timer(this, onExpiry);
  }

  /** Monotonic time. */
  public long nanos() {
    return eventLoop.ticker().nanoTime();
  }

  public Instant now() {
    return wallClock.get();
  }

  /** For delays that a test must be able to repeat; not for secrets. */
  public RandomGenerator random() {
    return random.get();
  }

  public int runningTimers() {
    return runningTimers.get();
  }

  public ByteBufAllocator allocator() {
    return allocator;
  }

  /** Reports a bug: an exception that no handler expected. The loop carries on. */
  public void fault(Throwable cause) {
    faults.accept(cause);
  }

  /**
   * Binds a UDP socket at once, from any thread, so that its port can go into a message. It reads
   * nothing until it is given to {@link #register}.
   */
  public DatagramChannel bindUdp(InetSocketAddress address) throws IOException {
    boolean v6 = address.getAddress() instanceof Inet6Address;
    DatagramChannel channel = Epoll.isAvailable() ? bindEpoll(address, v6) : bindNio(address, v6);
    channel.config().setAllocator(allocator);
    return channel;
  }

  private static DatagramChannel bindEpoll(InetSocketAddress address, boolean v6)
      throws IOException {
    LinuxSocket socket;
    try {
      socket =
          LinuxSocket.newSocketDgram(v6 ? SocketProtocolFamily.INET6 : SocketProtocolFamily.INET);
    } catch (io.netty.channel.ChannelException e) {
      throw new IOException(e.getMessage(), e);
    }
    try {
      socket.bind(address);
      return new EpollDatagramChannel(socket.intValue());
    } catch (IOException e) {
      socket.close();
      throw e;
    }
  }

  private static DatagramChannel bindNio(InetSocketAddress address, boolean v6) throws IOException {
    var socket =
        java.nio.channels.DatagramChannel.open(
            v6 ? StandardProtocolFamily.INET6 : StandardProtocolFamily.INET);
    try {
      return new NioDatagramChannel(socket.bind(address));
    } catch (IOException e) {
      socket.close();
      throw e;
    }
  }

  public void register(Channel channel, ChannelHandler handler) {
    onChannel.accept(channel);
    channel.pipeline().addLast(handler);
    eventLoop.register(channel);
  }

  public ServerBootstrap tcpServer() {
    return new ServerBootstrap()
        .group(eventLoop)
        .channel(
            Epoll.isAvailable() ? EpollServerSocketChannel.class : NioServerSocketChannel.class)
        .childOption(ChannelOption.ALLOCATOR, allocator);
  }

  public Bootstrap tcpClient() {
    return new Bootstrap()
        .group(eventLoop)
        .channelFactory((io.netty.channel.ChannelFactory<Channel>) this::newTcpChannel)
        .option(ChannelOption.ALLOCATOR, allocator);
  }

  private Channel newTcpChannel() {
    Channel channel = Epoll.isAvailable() ? new EpollSocketChannel() : new NioSocketChannel();
    onChannel.accept(channel);
    return channel;
  }

  EventLoop eventLoop() {
    return eventLoop;
  }

  /** From now on its tasks and timers do nothing. */
  void halt() {
    halted = true;
  }

  void guard(Runnable task) {
    if (halted) {
      return;
    }
    try {
      task.run();
    } catch (RuntimeException | Error e) {
      fault(e);
    }
  }
}
