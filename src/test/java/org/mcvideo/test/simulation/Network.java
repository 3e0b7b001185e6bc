package org.mcvideo.test.simulation;

import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.DatagramPacket;
import io.netty.channel.unix.SegmentedDatagramPacket;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.mcvideo.runtime.ManualLoops;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipResponse;

/**
 * Carries every datagram in memory, so that nothing reaches a real socket, and brings the faults
 * about. It has no TCP. A retransmission is never disturbed: no bound on time holds if all are
 * lost.
 */
final class Network {
  private static final int LATENCY = 10;
  private static final int MAX_RUNGS = 50_000;

  private enum Fault {
    LOST,
    REPEATED,
    OVERTAKEN,
    REFUSED,
    VANISHES,
    REBOOTS
  }

  /** One life of a party has many. {@code open} turns false when that life ends. */
  record Socket(Party owner, InetSocketAddress address, Channel channel, BooleanSupplier open) {}

  /** Says whose a new socket is. */
  interface Owners {
    Socket claim(InetSocketAddress address, Channel channel);
  }

  /** Sees each SIP and control packet. */
  interface Observer {
    void onSent(Packet packet, Party to);

    void onDelivered(Packet packet, Socket to);

    /** A request that the network has refused in its receiver's name. */
    void onRefused(Packet packet, Party to, int status);

    /** Messages are causing each other without end. */
    void onRunaway();
  }

  private record Rung(long millis, Supplier<String> text) {}

  private final Clock clock;
  private final Map<InetSocketAddress, Socket> sockets = new HashMap<>();
  private final Map<ByteBuffer, Long> lastSent = new HashMap<>();
  private final List<Rung> ladder = new ArrayList<>();

  /** SIP addresses at which a rebooted device answers that it knows no such dialog. */
  private final Set<InetSocketAddress> forgetful = new HashSet<>();

  private Observer observer;
  private Random random;
  private int faultsLeft;
  private double faultRate;
  private long start;
  private boolean failedAParty;

  Network(ManualLoops loops, Clock clock, Owners owners) {
    this.clock = clock;
    loops.intercept(
        channel -> {
          if (channel instanceof io.netty.channel.socket.DatagramChannel) {
            Socket socket = owners.claim((InetSocketAddress) channel.localAddress(), channel);
            sockets.put(socket.address(), socket);
            forgetful.remove(socket.address());
            channel.closeFuture().addListener(closed -> sockets.remove(socket.address(), socket));
            channel.pipeline().addFirst(new Sender(socket));
          } else {
            channel.pipeline().addFirst(new NoTcp());
          }
        });
  }

  void begin(Random seeded, Observer watcher) {
    random = seeded;
    observer = watcher;
    start = clock.millis();
    ladder.clear();
    failedAParty = false;
    lastSent.clear();
    forgetful.clear();
    disturb(0, 0);
  }

  void disturb(int faults, double rate) {
    faultsLeft = faults;
    faultRate = rate;
  }

  boolean hasFailedAParty() {
    return failedAParty;
  }

  void answerWith481(InetSocketAddress address) {
    forgetful.add(address);
  }

  void note(Supplier<String> text) {
    ladder.add(new Rung(clock.millis() - start, text));
  }

  String ladder() {
    return ladder.stream()
        .map(rung -> "%7.3f  %s%n".formatted(rung.millis() / 1000.0, rung.text().get()))
        .collect(Collectors.joining());
  }

  private void send(Packet packet) {
    if (ladder.size() > MAX_RUNGS) {
      observer.onRunaway();
    }
    Socket to = sockets.get(packet.to());
    if (!packet.from().open().getAsBoolean()) {
      return;
    }
    if (!packet.isSip() && !packet.isControl()) {
      deliverAfter(LATENCY, packet);
      return;
    }
    boolean reachable = to != null && to.open().getAsBoolean();
    Long before = lastSent.put(ByteBuffer.wrap(packet.bytes()), clock.millis());
    boolean first = before == null || clock.millis() - before > 4500;
    Fault fault =
        first && reachable && faultsLeft > 0 && random.nextDouble() < faultRate
            ? Fault.values()[random.nextInt(Fault.values().length)]
            : null;
    if (reachable || first) {
      note(
          () ->
              "%-8s > %-8s %s%s"
                  .formatted(
                      packet.from().owner().name(),
                      reachable ? to.owner().name() : "(gone)",
                      packet.summary(),
                      fault == null ? "" : "   !! " + fault));
    }
    observer.onSent(packet, reachable ? to.owner() : null);
    if (fault != null) {
      faultsLeft--;
      disturb(fault, packet, to);
    } else if (forgetful.contains(packet.to())
        && !reachable
        && packet.isRequest()
        && packet.text().matches("(?s).*\nTo: [^\r]*tag=.*")) {
      answer(packet, new Socket(packet.from().owner(), packet.to(), null, () -> true), 481);
    } else {
      deliverAfter(LATENCY, packet);
    }
  }

  private void disturb(Fault fault, Packet packet, Socket to) {
    int delay = 2 * LATENCY + random.nextInt(400);
    switch (fault) {
      case LOST -> {}
      case REPEATED -> {
        deliverAfter(LATENCY, packet);
        deliverAfter(delay, packet);
      }
      case OVERTAKEN -> deliverAfter(delay, packet);
      case REFUSED -> refuse(packet, to);
      default -> {
        Party victim = random.nextBoolean() ? packet.from().owner() : to.owner();
        if (victim instanceof Site && random.nextInt(4) > 0) {
          victim = packet.from().owner() instanceof Site ? to.owner() : packet.from().owner();
        }
        Party chosen = victim;
        failedAParty = true;
        if (random.nextBoolean()) {
          deliverAfter(LATENCY, packet);
        }
        // Only a party that has gone may lose the packet without a retransmission.
        clock.after(random.nextBoolean() ? 0 : LATENCY, () -> chosen.fail(fault == Fault.REBOOTS));
      }
    }
  }

  /**
   * Servers are refused by devices and by each other. A device is refused only by the real thing.
   */
  private void refuse(Packet packet, Socket to) {
    boolean invite = packet.isRequest() && packet.method().equals("INVITE");
    if (!(packet.from().owner() instanceof Site)
        || !(invite || (packet.isRequest() && packet.method().equals("MESSAGE")))) {
      deliverAfter(LATENCY, packet);
      return;
    }
    boolean initial = new RawMessage(packet.bytes()).message().tag("To").isEmpty();
    List<Integer> statuses =
        !invite
            ? List.of(480, 500)
            : !initial
                ? List.of(488, 491, 500)
                : to.owner() instanceof Device
                    ? List.of(480, 486, 488, 500, 603)
                    : List.of(500, 503);
    int status = statuses.get(random.nextInt(statuses.size()));
    observer.onRefused(packet, to.owner(), status);
    answer(packet, to, status);
  }

  private void answer(Packet request, Socket as, int status) {
    if (!request.method().equals("ACK")) {
      byte[] bytes =
          SipResponse.of(status).to(new RawMessage(request.bytes()).headers(), "refused").encode();
      note(() -> "(network) answers " + status);
      deliverAfter(2 * LATENCY, new Packet(as, request.from().address(), bytes));
    }
  }

  private void deliverAfter(int delay, Packet packet) {
    clock.after(
        delay,
        () -> {
          Socket to = sockets.get(packet.to());
          if (to != null && to.open().getAsBoolean()) {
            if (packet.isSip() || packet.isControl()) {
              observer.onDelivered(packet, to);
            }
            to.channel()
                .pipeline()
                .fireChannelRead(
                    new DatagramPacket(
                        Unpooled.wrappedBuffer(packet.bytes().clone()),
                        packet.to(),
                        packet.from().address()))
                .fireChannelReadComplete();
          }
        });
  }

  private final class Sender extends ChannelOutboundHandlerAdapter {
    private final Socket socket;

    Sender(Socket socket) {
      this.socket = socket;
    }

    @Override
    public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
      var datagram = (DatagramPacket) message;
      byte[] all = ByteBufUtil.getBytes(datagram.content());
      int size =
          datagram instanceof SegmentedDatagramPacket burst ? burst.segmentSize() : all.length;
      for (int at = 0; at < all.length; at += size) {
        send(
            new Packet(
                socket,
                datagram.recipient(),
                Arrays.copyOfRange(all, at, Math.min(all.length, at + size))));
      }
      datagram.release();
      promise.trySuccess();
    }
  }

  private static final class NoTcp extends ChannelOutboundHandlerAdapter {
    @Override
    public void connect(
        ChannelHandlerContext context,
        SocketAddress remote,
        SocketAddress local,
        ChannelPromise promise) {
      promise.tryFailure(new ConnectException("the simulation has no TCP"));
    }
  }
}
