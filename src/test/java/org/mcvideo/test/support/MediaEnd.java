package org.mcvideo.test.support;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.mcvideo.media.call.Ssrcs;
import org.mcvideo.media.control.ControlCodec;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.media.control.MessageType;
import org.mcvideo.media.net.Lane;
import org.mcvideo.media.rtp.Rtcp;
import org.mcvideo.media.rtp.RtcpPacket;
import org.mcvideo.media.rtp.Rtp;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.Sdp;

/** A scripted media endpoint: five UDP ports, and the SDP that describes them. */
public final class MediaEnd {
  record Datagram(byte[] bytes, InetSocketAddress from) {}

  public final int ssrc = ThreadLocalRandom.current().nextInt(1, Integer.MAX_VALUE);
  public int videoType = 97;
  public int audioType = 96;
  public String fmtp = "mc_queueing;mc_priority=255";
  public UnaryOperator<String> rewrite = UnaryOperator.identity();

  /** The server's mc_transmission_ssrc. */
  public int serverSsrc;

  private final Phone phone;
  private final Map<Lane, DatagramChannel> sockets = new EnumMap<>(Lane.class);
  private final Map<Lane, InetSocketAddress> server = new EnumMap<>(Lane.class);
  private final List<ControlMessage> inbox = new ArrayList<>();
  private final List<RtcpPacket> rtcpInbox = new ArrayList<>();
  private int sequence;

  MediaEnd(Phone phone) {
    this.phone = phone;
    Lane.ALL.forEach(lane -> sockets.put(lane, open(phone.lab, phone.host)));
  }

  static DatagramChannel open(Lab lab, String host) {
    try {
      DatagramChannel socket =
          DatagramChannel.open()
              .setOption(StandardSocketOptions.SO_RCVBUF, 1 << 20)
              .bind(new InetSocketAddress(host, 0));
      socket.configureBlocking(false);
      lab.sockets.add(socket);
      return socket;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static InetSocketAddress addressOf(DatagramChannel socket) {
    return (InetSocketAddress) socket.socket().getLocalSocketAddress();
  }

  static void send(DatagramChannel socket, byte[] bytes, InetSocketAddress to) {
    assertThat(to.getAddress().isLoopbackAddress()).as("%s is on loopback", to).isTrue();
    try {
      socket.send(ByteBuffer.wrap(bytes), to);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static final ByteBuffer BUFFER = ByteBuffer.allocate(65_536);

  static Datagram read(DatagramChannel socket) {
    try {
      var from = (InetSocketAddress) socket.receive(BUFFER.clear());
      return from == null
          ? null
          : new Datagram(Arrays.copyOf(BUFFER.array(), BUFFER.position()), from);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public MediaEnd with(String parameters) {
    fmtp = parameters;
    return this;
  }

  /** Makes the next offer an implicit request. */
  public MediaEnd asking() {
    return with("mc_queueing;mc_priority=255;mc_implicit_request");
  }

  public MediaEnd rewriting(UnaryOperator<String> change) {
    rewrite = change;
    return this;
  }

  public MediaEnd withoutControl() {
    return rewriting(sdp -> sdp.replaceFirst("(?s)m=application.*", ""));
  }

  public int port(Lane lane) {
    return addressOf(sockets.get(lane)).getPort();
  }

  public InetSocketAddress serverAddress(Lane lane) {
    return server.get(lane);
  }

  public Part sdp() {
    String network = (phone.host.contains(":") ? "IN IP6 " : "IN IP4 ") + phone.host;
    return Texts.part(
        "application/sdp",
        rewrite.apply(
            String.join(
                "\r\n",
                "v=0",
                "o=- 1 1 " + network,
                "s=-",
                "c=" + network,
                "t=0 0",
                "m=audio " + port(Lane.AUDIO) + " RTP/AVP " + audioType,
                "a=rtcp:" + port(Lane.AUDIO_RTCP),
                "a=rtpmap:" + audioType + " AMR-WB/16000",
                "a=fmtp:" + audioType + " octet-align=1",
                "m=video " + port(Lane.VIDEO) + " RTP/AVP " + videoType,
                "a=rtcp:" + port(Lane.VIDEO_RTCP),
                "a=rtpmap:" + videoType + " H264/90000",
                "a=fmtp:" + videoType + " profile-level-id=42e01f;packetization-mode=1",
                "a=rtcp-fb:* nack",
                "a=rtcp-fb:* nack pli",
                "a=rtcp-fb:* ccm fir",
                "m=application " + port(Lane.CONTROL) + " udp MCVideo",
                "a=fmtp:MCVideo "
                    + (fmtp.isEmpty() ? "" : fmtp + ";")
                    + "mc_transmission_ssrc="
                    + ssrc,
                "")));
  }

  public void aimAt(Sdp sdp) {
    for (Sdp.Media section : sdp.media()) {
      Lane lane =
          section.kind().equals("audio")
              ? Lane.AUDIO
              : section.kind().equals("video") ? Lane.VIDEO : Lane.CONTROL;
      server.put(lane, new InetSocketAddress(section.address(), section.port()));
      if (lane.isRtp()) {
        server.put(lane.rtcp(), new InetSocketAddress(section.address(), section.port() + 1));
      }
    }
    Pattern.compile("mc_transmission_ssrc=(\\d+)")
        .matcher(sdp.toString())
        .results()
        .forEach(match -> serverSsrc = Integer.parseUnsignedInt(match.group(1)));
  }

  /** Sends to the same server ports as another endpoint does. */
  public MediaEnd aimedLike(MediaEnd other) {
    server.putAll(other.server);
    serverSsrc = other.serverSsrc;
    return this;
  }

  public void send(Lane lane, byte[] bytes) {
    send(sockets.get(lane), bytes, server.get(lane));
  }

  public void send(ControlMessage message) {
    send(Lane.CONTROL, ControlCodec.encode(message.withSsrc(serverSsrc)));
  }

  public void send(MessageType type, Field... fields) {
    send(ControlMessage.of(type, fields));
  }

  public void send(RtcpPacket packet) {
    send(Lane.VIDEO_RTCP, Rtcp.encode(packet, "phone"));
  }

  /** Everything that has arrived on a port since the last call. */
  public List<byte[]> drain(Lane lane) {
    phone.lab.loops.settle();
    List<byte[]> packets = new ArrayList<>();
    for (Datagram datagram = read(sockets.get(lane));
        datagram != null;
        datagram = read(sockets.get(lane))) {
      packets.add(datagram.bytes());
    }
    return packets;
  }

  private void readControl() {
    drain(Lane.CONTROL)
        .forEach(
            packet ->
                ControlCodec.decode(packet)
                    .forEach(
                        message -> {
                          assertThat(message.orElseThrow().ssrc())
                              .as("the header SSRC is the one that the receiver chose")
                              .isEqualTo(ssrc);
                          inbox.add(message.get());
                        }));
  }

  /** The control messages that have arrived since the last call. */
  public List<ControlMessage> messages() {
    readControl();
    List<ControlMessage> all = List.copyOf(inbox);
    inbox.clear();
    return all;
  }

  public List<MessageType> types() {
    return messages().stream().map(ControlMessage::type).toList();
  }

  /**
   * The next message of a type, which is acknowledged if it asks for that. Those before it are
   * passed over.
   */
  public ControlMessage expect(MessageType type) {
    ControlMessage message =
        phone.lab.await(
            () -> type + " at " + phone.name + ", which has " + inbox,
            () -> {
              readControl();
              return inbox.stream().filter(each -> each.type() == type).findFirst();
            });
    inbox.remove(message);
    inbox.removeIf(each -> each.type() == MessageType.TRANSMISSION_IDLE);
    if (message.ackRequested()) {
      send(
          type.isSessionControl()
              ? ControlMessage.of(MessageType.ACKNOWLEDGE, Field.of(FieldId.MCPC_REASON_CODE, 0))
              : message.ack(0));
    }
    return message;
  }

  public int expectCause(MessageType type) {
    return expect(type).number(FieldId.REJECT_CAUSE).orElseThrow();
  }

  /** The RTCP that has arrived on the video port since the last call. */
  public List<RtcpPacket> rtcp() {
    drain(Lane.VIDEO_RTCP).forEach(packet -> rtcpInbox.addAll(Rtcp.decode(packet)));
    List<RtcpPacket> all = List.copyOf(rtcpInbox);
    rtcpInbox.clear();
    return all;
  }

  public <T extends RtcpPacket> T expectRtcp(Class<T> type) {
    T packet =
        phone.lab.await(
            () -> type.getSimpleName() + " at " + phone.name,
            () -> {
              drain(Lane.VIDEO_RTCP).forEach(bytes -> rtcpInbox.addAll(Rtcp.decode(bytes)));
              return rtcpInbox.stream().filter(type::isInstance).map(type::cast).findFirst();
            });
    rtcpInbox.remove(packet);
    return packet;
  }

  /** Asks to transmit, and returns the SSRCs granted. */
  public Ssrcs transmit() {
    send(MessageType.TRANSMISSION_REQUEST);
    return Ssrcs.in(expect(MessageType.TRANSMISSION_GRANTED)).orElseThrow();
  }

  public void endTransmission() {
    send(MessageType.TRANSMISSION_END_REQUEST);
    expect(MessageType.TRANSMISSION_END_RESPONSE);
  }

  /** Waits for the next transmission to be notified, and asks for it. */
  public ControlMessage receiveNext() {
    ControlMessage notification = expect(MessageType.MEDIA_TRANSMISSION_NOTIFICATION);
    assertThat(ask(notification).number(FieldId.RESULT)).contains(1);
    return notification;
  }

  public ControlMessage ask(ControlMessage notification) {
    send(naming(MessageType.RECEIVE_MEDIA_REQUEST, notification));
    return expect(MessageType.RECEIVE_MEDIA_RESPONSE);
  }

  public static ControlMessage naming(MessageType type, ControlMessage notification) {
    return ControlMessage.of(type, notification.field(FieldId.TRANSMITTING_USER).orElseThrow())
        .plus(Ssrcs.in(notification).orElseThrow().fields());
  }

  /** Sends one video packet under our own SSRC, as a client that ignores the granted one would. */
  public int sendVideo(String payload) {
    send(
        Lane.VIDEO,
        Rtp.packet(videoType, true, ++sequence, 3600 * sequence, ssrc, payload.getBytes(UTF_8)));
    return sequence;
  }

  /** Moves the clock, and sends video all the while. */
  public void stream(double seconds) {
    for (long left = Math.round(seconds * 1000); left > 0; left -= 100) {
      sendVideo("live");
      phone.lab.advance(Duration.ofMillis(Math.min(left, 100)));
    }
  }

  public void skipSequenceNumber() {
    sequence++;
  }

  /** The payloads of the video packets that have arrived since the last call. */
  public List<String> video() {
    return drain(Lane.VIDEO).stream().map(MediaEnd::payload).toList();
  }

  private static String payload(byte[] packet) {
    return new String(packet, 12, packet.length - 12, UTF_8);
  }

  /** The next video packet, which must have this payload and our payload type. */
  public ByteBuf expectVideo(String payload) {
    byte[] packet =
        phone
            .lab
            .await(
                () -> "video \"" + payload + "\" at " + phone.name,
                () -> Optional.ofNullable(read(sockets.get(Lane.VIDEO))))
            .bytes();
    assertThat(payload(packet)).isEqualTo(payload);
    assertThat(packet[1] & 0x7F).isEqualTo(videoType);
    return Unpooled.wrappedBuffer(packet);
  }

  /** Sends a packet, and expects it at each receiver. */
  public void show(String payload, MediaEnd... receivers) {
    sendVideo(payload);
    Stream.of(receivers).forEach(receiver -> receiver.expectVideo(payload));
  }
}
