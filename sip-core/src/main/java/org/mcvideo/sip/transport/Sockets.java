package org.mcvideo.sip.transport;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.socket.DatagramChannel;
import io.netty.channel.socket.DatagramPacket;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Loops;
import org.mcvideo.runtime.Printable;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.Syntax;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The UDP and TCP sockets under the transactions. Messages are handled on the loop as they are
 * read, so their order is kept.
 */
final class Sockets {
  static final int MAX_MESSAGE = 65_535;

  private static final Logger LOG = LoggerFactory.getLogger(Sockets.class);
  private static final int SOCKET_BUFFER = 4 << 20;
  private static final int CONNECT_TIMEOUT_MS = 2000;
  private static final int FREE_PORT_ATTEMPTS = 50;
  private static final int READS_PER_TURN = 256;

  interface Handler {
    void onMessage(RawMessage message, Flow flow);

    void onUnframed(StreamFramer.Unframed failure, Flow flow);
  }

  /** What becomes of a message. It is told later, never during the call that sends. */
  interface Outcome {
    void onFailure();

    /** Where it goes if its flow has no connection by the time that it may leave. */
    default Flow instead(Flow closed) {
      return closed;
    }

    /** It was given to a connection that had opened, and is lost only if that closes. */
    default void onWritten(Channel channel) {}
  }

  private final Loop loop;
  private final Handler handler;
  private final Map<InetSocketAddress, Channel> udp = new ConcurrentHashMap<>();
  private final Map<ListeningPoint, Tls> privateTls = new ConcurrentHashMap<>();
  private final List<Channel> acceptors = new CopyOnWriteArrayList<>();
  private final Map<Flow, ChannelFuture> connections = new HashMap<>();

  Consumer<Flow> onDisconnect = flow -> {};
  volatile @Nullable Tls tls;

  /** Decides when a message may leave. It keeps their order. */
  Executor gate = Runnable::run;

  private final Connections accepted;

  Sockets(Loop loop, Connections accepted, Handler handler) {
    this.accepted = accepted;
    this.loop = loop;
    this.handler = handler;
  }

  /** Listens on UDP and TCP at one port, and for TLS at another. Port 0 picks a free one. */
  ListeningPoint listen(
      InetSocketAddress address, InetAddress advertised, Optional<Integer> tlsPort, Loops loops)
      throws IOException {
    var point = new CompletableFuture<ListeningPoint>();
    Channel plain = listenPlain(address, point, loops);
    Channel secure =
        tlsPort.isEmpty()
            ? plain
            : accept(
                Flow.Transport.TLS,
                new InetSocketAddress(address.getAddress(), tlsPort.get()),
                point,
                loops);
    var local =
        new ListeningPoint(
            new InetSocketAddress(address.getAddress(), port(plain)), advertised, port(secure));
    point.complete(local);
    loop.register(requireNonNull(udp.get(local.address())), new Reader(null, local));
    plain.config().setAutoRead(true);
    secure.config().setAutoRead(true);
    return local;
  }

  /** Listens for TLS alone, under a key of this point's own. */
  void listenPrivately(ListeningPoint point, Tls key, Loops loops) throws IOException {
    privateTls.put(point, key);
    accept(Flow.Transport.TLS, point.address(), CompletableFuture.completedFuture(point), loops)
        .config()
        .setAutoRead(true);
  }

  private @Nullable Tls tlsOf(Flow flow) {
    return privateTls.containsKey(flow.local()) ? privateTls.get(flow.local()) : tls;
  }

  void disconnect(Flow flow) {
    Optional.ofNullable(connections.get(flow))
        .ifPresent(connection -> connection.channel().close());
  }

  private static int port(Channel acceptor) {
    return ((InetSocketAddress) acceptor.localAddress()).getPort();
  }

  private Channel listenPlain(
      InetSocketAddress address, CompletableFuture<ListeningPoint> point, Loops loops)
      throws IOException {
    for (int attempt = 1; ; attempt++) {
      Channel acceptor = accept(Flow.Transport.TCP, address, point, loops);
      var local = new InetSocketAddress(address.getAddress(), port(acceptor));
      try {
        DatagramChannel channel = loop.bindUdp(local);
        channel
            .config()
            .setReceiveBufferSize(SOCKET_BUFFER)
            .setSendBufferSize(SOCKET_BUFFER)
            .setWriteBufferWaterMark(new WriteBufferWaterMark(SOCKET_BUFFER / 2, SOCKET_BUFFER))
            .setRecvByteBufAllocator(
                new FixedRecvByteBufAllocator(MAX_MESSAGE).maxMessagesPerRead(READS_PER_TURN));
        udp.put(local, channel);
        return acceptor;
      } catch (IOException e) {
        acceptor.close();
        if (address.getPort() != 0 || attempt == FREE_PORT_ATTEMPTS) {
          throw cannotListen(Flow.Transport.UDP, address, e);
        }
      }
    }
  }

  private Channel accept(
      Flow.Transport transport,
      InetSocketAddress address,
      CompletableFuture<ListeningPoint> point,
      Loops loops)
      throws IOException {
    ChannelFuture bound =
        loop.tcpServer()
            .option(ChannelOption.AUTO_READ, false)
            .childHandler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) {
                    var flow =
                        new Flow(
                            transport, point.join(), (InetSocketAddress) channel.remoteAddress());
                    var framer = new StreamFramer();
                    if (!accepted.admit(channel, flow, framer)) {
                      return;
                    }
                    if (transport == Flow.Transport.TLS) {
                      channel.pipeline().addLast(requireNonNull(tlsOf(flow)).accept(channel));
                    }
                    stream(channel, flow, framer);
                    remember(flow, channel.newSucceededFuture());
                  }
                })
            .bind(address);
    try {
      loops.await(bound);
    } catch (IOException e) {
      throw cannotListen(transport, address, e);
    }
    acceptors.add(bound.channel());
    return bound.channel();
  }

  private static IOException cannotListen(
      Flow.Transport transport, InetSocketAddress address, IOException cause) {
    return new IOException(
        "cannot listen for SIP on "
            + transport
            + " "
            + Syntax.hostPort(address)
            + ": "
            + cause.getMessage(),
        cause);
  }

  List<String> certifiedNames(Flow flow) {
    ChannelFuture connection = connections.get(flow);
    return connection == null ? List.of() : Tls.certifiedNames(connection.channel());
  }

  private void stream(Channel channel, Flow flow, StreamFramer framer) {
    channel.config().setOption(ChannelOption.SO_KEEPALIVE, true);
    channel
        .config()
        .setWriteBufferWaterMark(new WriteBufferWaterMark(SOCKET_BUFFER / 2, SOCKET_BUFFER));
    channel.pipeline().addLast(framer, new Reader(flow, flow.local()));
  }

  private void remember(Flow flow, ChannelFuture connection) {
    connections.put(flow, connection);
    connection
        .channel()
        .closeFuture()
        .addListener(
            closed -> {
              if (connections.remove(flow, connection)) {
                onDisconnect.accept(flow);
              }
            });
  }

  boolean isConnected(Flow flow) {
    ChannelFuture connection = connections.get(flow);
    return connection != null && connection.channel().isActive();
  }

  /** Sends, connecting first if need be. */
  void send(byte[] message, Flow flow, Outcome outcome) {
    gate.execute(
        () -> {
          boolean closed = flow.transport() != Flow.Transport.UDP && !isConnected(flow);
          sendNow(message, closed ? outcome.instead(flow) : flow, outcome);
        });
  }

  /** Runs a task on the loop, unless the sockets are closed by then. */
  void later(Runnable task) {
    loop.execute(
        () -> {
          if (!acceptors.isEmpty()) {
            task.run();
          }
        });
  }

  private void sendNow(byte[] message, Flow flow, Outcome outcome) {
    Runnable onFailure = outcome::onFailure;
    Channel socket = udp.get(flow.local().address());
    boolean secure = flow.transport() == Flow.Transport.TLS;
    if ((socket == null && !(secure && privateTls.containsKey(flow.local())))
        || (secure && tlsOf(flow) == null)) {
      loop.execute(onFailure);
    } else if (flow.transport() == Flow.Transport.UDP) {
      write(
          requireNonNull(socket),
          new DatagramPacket(Unpooled.wrappedBuffer(message), flow.remote()),
          onFailure);
    } else {
      ChannelFuture connection =
          connections.containsKey(flow) ? connections.get(flow) : connect(flow);
      connection.addListener(
          connected -> {
            Channel channel = connection.channel();
            if (!connected.isSuccess() || (channel.isActive() && !channel.isWritable())) {
              loop.execute(onFailure);
            } else {
              outcome.onWritten(channel);
              channel
                  .writeAndFlush(Unpooled.wrappedBuffer(message))
                  .addListener(ChannelFutureListener.CLOSE_ON_FAILURE);
            }
          });
    }
  }

  private ChannelFuture connect(Flow flow) {
    ChannelFuture connection =
        loop.tcpClient()
            .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, CONNECT_TIMEOUT_MS)
            .handler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) {
                    if (flow.transport() == Flow.Transport.TLS) {
                      // The name that the address was looked up from, or else the address; this
                      // asks no DNS.
                      channel
                          .pipeline()
                          .addLast(
                              requireNonNull(tlsOf(flow))
                                  .connect(
                                      channel,
                                      flow.remote().getHostString(),
                                      flow.remote().getPort()));
                    }
                    stream(channel, flow, new StreamFramer());
                  }
                })
            .connect(flow.remote(), new InetSocketAddress(flow.local().address().getAddress(), 0));
    remember(flow, connection);
    return connection;
  }

  private void write(Channel channel, Object message, Runnable onFailure) {
    if (!channel.isActive() || !channel.isWritable()) {
      loop.execute(onFailure);
      return;
    }
    channel
        .writeAndFlush(message)
        .addListener(
            written -> {
              if (!written.isSuccess()) {
                loop.execute(onFailure);
              }
            });
  }

  void close() {
    acceptors.forEach(Channel::close);
    acceptors.clear();
    udp.values().stream().filter(Channel::isRegistered).forEach(Channel::close);
    udp.clear();
    privateTls.clear();
    List.copyOf(connections.values()).forEach(connection -> connection.channel().close());
  }

  private final class Reader extends SimpleChannelInboundHandler<Object> {
    private final @Nullable Flow stream;
    private final ListeningPoint local;

    Reader(@Nullable Flow stream, ListeningPoint local) {
      this.stream = stream;
      this.local = local;
    }

    @Override
    protected void channelRead0(ChannelHandlerContext context, Object read) {
      if (read instanceof DatagramPacket packet) {
        ByteBuf content = packet.content();
        int start = content.forEachByte(io.netty.util.ByteProcessor.FIND_NON_CRLF);
        if (start >= 0) {
          handler.onMessage(
              new RawMessage(ByteBufUtil.getBytes(content.readerIndex(start))),
              new Flow(Flow.Transport.UDP, local, packet.sender()));
        }
      } else if (read instanceof StreamFramer.Unframed failure) {
        handler.onUnframed(failure, requireNonNull(stream));
        gate.execute(context::close);
      } else {
        handler.onMessage((RawMessage) read, requireNonNull(stream));
      }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      if (cause.getCause() instanceof javax.net.ssl.SSLException refused) {
        LOG.warn("TLS with {} failed: {}", stream, Printable.of(refused.getMessage()));
        context.close();
      } else if (cause instanceof IOException) {
        LOG.debug("SIP socket error: {}", cause.toString());
      } else {
        loop.fault(cause);
      }
    }
  }
}
