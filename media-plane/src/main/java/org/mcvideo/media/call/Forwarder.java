package org.mcvideo.media.call;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.net.Burst;
import org.mcvideo.media.net.Drops;
import org.mcvideo.media.net.Endpoint;
import org.mcvideo.media.net.Lane;
import org.mcvideo.media.net.Peer;
import org.mcvideo.media.net.PortSet;
import org.mcvideo.media.rtp.PayloadFormat;
import org.mcvideo.media.rtp.Rtp;
import org.mcvideo.runtime.Timer;

/**
 * The RTP path of one medium of one transmission. Receivers who agree on a format share one buffer.
 */
final class Forwarder {
  /** How long the start of a frame waits for its rest, so that they leave together. */
  private static final Duration HOLD = Duration.ofNanos(300_000);

  private record Audience(PayloadFormat format, List<Peer> peers, Burst burst) {}

  final PacketHistory history = new PacketHistory();

  private final CallMedia call;
  private final Transmission transmission;
  private final Lane lane;
  private final List<PortSet> ports = new ArrayList<>();
  private @Nullable List<Audience> audiences;
  private @Nullable Leg upstream;
  private final Timer hold;

  /** Null unless the stream is SRTP, of which no octet may be changed. */
  private final @Nullable SrtpGate gate;

  private long lastArrival;
  private boolean frameIsOpen;

  /** Whether the transmitter sends packets back to back. One that paces them is never held. */
  private boolean bursty;

  /** What the transmitter really sends with; some never change to the SSRC that they were given. */
  int sourceSsrc;

  Forwarder(CallMedia call, Transmission transmission, Lane lane) {
    this.call = call;
    this.transmission = transmission;
    this.lane = lane;
    sourceSsrc = transmission.ssrcs.of(lane);
    hold = call.loop.timer(this::flush);
    gate = transmission.source.leg.peer().endpoint().srtp() ? new SrtpGate(call.drops) : null;
    lastArrival = call.loop.nanos() - HOLD.toNanos();
  }

  /** The packet is borrowed. */
  void forward(ByteBuf packet) {
    Endpoint.Medium from = transmission.source.leg.peer().endpoint().medium(lane);
    if (from == null || !from.accepts(Rtp.payloadType(packet))) {
      call.drops.count(Drops.Reason.UNKNOWN_PAYLOAD_TYPE);
    } else if (gate == null) {
      sourceSsrc = Rtp.ssrc(packet);
      Rtp.setSsrc(packet, transmission.ssrcs.of(lane));
      Rtp.setPayloadType(packet, 0, from.format().payloadType());
      send(packet, from);
    } else if (Rtp.payloadType(packet) != from.ourPayloadType()) {
      call.drops.count(Drops.Reason.UNKNOWN_PAYLOAD_TYPE);
    } else if (Rtp.ssrc(packet) != sourceSsrc) {
      call.drops.count(Drops.Reason.WRONG_SSRC);
    } else {
      gate.offer(packet, passed -> send(passed, from));
    }
  }

  private void send(ByteBuf packet, Endpoint.Medium from) {
    transmission.t4.stop();
    long now = call.loop.nanos();
    transmission.lastRtp = now;
    transmission.source.leg.pulse().beat(now);
    if (lane == Lane.VIDEO) {
      history.add(packet);
      bursty = now - lastArrival < HOLD.toNanos() || (bursty && !frameIsOpen);
      lastArrival = now;
      frameIsOpen = !Rtp.marker(packet);
    }
    for (Audience audience : audiences()) {
      ByteBuf converted =
          gate != null || audience.format().equals(from.format())
              ? packet.retain()
              : from.format().convert(packet, audience.format());
      if (converted == null) {
        call.drops.count(Drops.Reason.MALFORMED);
        continue;
      }
      if (!audience.burst().fits(converted)) {
        audience.burst().writeTo(audience.peers(), lane);
      }
      audience.burst().add(converted);
    }
    if (upstream != null) {
      writeCopy(upstream, packet);
    }
  }

  /**
   * Writes a packet of this stream to one leg, in that leg's format and under the SSRC it knows.
   */
  void writeCopy(Leg to, ByteBuf packet) {
    if (gate != null) {
      to.peer().write(lane, packet.retainedDuplicate());
      return;
    }
    Endpoint.Medium from = transmission.source.leg.peer().endpoint().medium(lane);
    Endpoint.Medium wanted = to.peer().endpoint().medium(lane);
    ByteBuf copy =
        from == null || wanted == null ? null : from.format().convert(packet, wanted.format());
    if (copy != null) {
      Rtp.setSsrc(copy, ssrcFor(to));
      to.peer().write(lane, copy);
    }
  }

  int ssrcFor(Leg leg) {
    return (leg == upstream ? requireNonNull(transmission.upstreamSsrcs) : transmission.ssrcs)
        .of(lane);
  }

  @Nullable Leg upstream() {
    return upstream;
  }

  void sendUpstream(@Nullable Leg trunk) {
    upstream = trunk;
    invalidate();
  }

  /** No more packets are waiting in the socket. */
  void onBatchEnd() {
    if (!frameIsOpen || !bursty || ports.isEmpty() || !ports.get(0).segments(lane)) {
      flush();
    } else if (!hold.isRunning()) {
      hold.start(HOLD);
    }
  }

  private void flush() {
    hold.stop();
    if (audiences != null) {
      for (Audience audience : audiences) {
        audience.burst().writeTo(audience.peers(), lane);
      }
    }
    for (PortSet set : ports) {
      set.flush(lane);
    }
  }

  void invalidate() {
    flush();
    audiences = null;
  }

  /** Rebuilt at the next packet after a change, so that many joins in a row cost one rebuild. */
  private List<Audience> audiences() {
    if (audiences == null) {
      Map<PayloadFormat, List<Peer>> byFormat = new LinkedHashMap<>();
      Set<PortSet> used = new HashSet<>();
      for (Leg leg : transmission.receivingLegs()) {
        Endpoint.Medium medium = leg.peer().endpoint().medium(lane);
        if (medium != null && medium.receives()) {
          byFormat.computeIfAbsent(medium.format(), format -> new ArrayList<>()).add(leg.peer());
          used.add(leg.peer().ports());
        }
      }
      if (upstream != null) {
        used.add(upstream.peer().ports());
      }
      ports.clear();
      ports.addAll(used);
      audiences =
          byFormat.entrySet().stream()
              .map(entry -> new Audience(entry.getKey(), entry.getValue(), new Burst()))
              .toList();
    }
    return audiences;
  }

  void close() {
    flush();
    history.clear();
    if (gate != null) {
      gate.close();
    }
  }
}
