package org.mcvideo.media.call;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.mcvideo.media.net.Drops;
import org.mcvideo.media.net.Lane;

/**
 * Control packets that overtake the SDP exchange of their leg. A peer may send as soon as it has
 * answered, and would otherwise lose a second before it repeats itself.
 */
final class EarlyControl {
  private static final int MAX_PER_LEG = 4;
  private static final long LIFETIME = Duration.ofSeconds(1).toNanos();

  private record Packet(InetSocketAddress sender, ByteBuf content, long at) {}

  private final CallMedia call;

  /** For each leg that is not yet connected, by the SSRC that our SDP gave its peer. */
  private final Map<Integer, Deque<Packet>> kept = new ConcurrentHashMap<>();

  EarlyControl(CallMedia call) {
    this.call = call;
  }

  /** Safe on any thread. */
  void expect(int controlSsrc) {
    kept.put(controlSsrc, new ArrayDeque<>(0));
  }

  /** Returns false if the packet is for no leg that is still to be connected. */
  boolean keep(InetSocketAddress sender, ByteBuf packet) {
    Deque<Packet> packets = packet.writerIndex() < 8 ? null : kept.get(packet.getInt(4));
    if (packets == null) {
      return false;
    }
    if (packets.size() == MAX_PER_LEG) {
      packets.remove();
      call.drops.count(Drops.Reason.UNKNOWN_SOURCE);
    }
    packets.add(
        new Packet(
            sender, Unpooled.wrappedBuffer(ByteBufUtil.getBytes(packet)), call.loop.nanos()));
    return true;
  }

  /** The leg is connected or closed. Its packets now meet the same checks as any other. */
  void release(int controlSsrc) {
    Deque<Packet> packets = kept.remove(controlSsrc);
    if (packets == null) {
      return;
    }
    for (Packet packet : packets) {
      if (call.loop.nanos() - packet.at() <= LIFETIME) {
        call.router.onPacket(Lane.CONTROL, packet.sender(), packet.content());
      } else {
        call.drops.count(Drops.Reason.UNKNOWN_SOURCE);
      }
    }
  }
}
