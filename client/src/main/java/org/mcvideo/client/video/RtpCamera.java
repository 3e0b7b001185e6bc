package org.mcvideo.client.video;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.DatagramPacket;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.net.Lane;
import org.mcvideo.media.rtp.Rtp;
import org.mcvideo.runtime.Loop;

/**
 * Takes RTP from a local program such as ffmpeg: H.264 on a port, octet-aligned AMR-WB two above
 * it.
 */
public final class RtpCamera implements MediaSource {
  private final List<Channel> channels = new ArrayList<>();
  private MediaSource.@Nullable Output output;
  private Runnable onVideo = () -> {};

  /** Listens on loopback at once. Packets are discarded until the transmission is granted. */
  public RtpCamera(Loop loop, int videoPort) throws IOException {
    for (Lane lane : List.of(Lane.VIDEO, Lane.AUDIO)) {
      var address =
          new InetSocketAddress(
              InetAddress.getLoopbackAddress(), videoPort + (lane.isVideo() ? 0 : 2));
      Channel channel;
      try {
        channel = loop.bindUdp(address);
      } catch (IOException e) {
        throw new IOException(
            "cannot listen for RTP on port " + address.getPort() + ": " + e.getMessage(), e);
      }
      channel.config().setOption(ChannelOption.SO_RCVBUF, 4 << 20);
      channels.add(channel);
      loop.register(
          channel,
          new SimpleChannelInboundHandler<DatagramPacket>() {
            @Override
            protected void channelRead0(ChannelHandlerContext context, DatagramPacket datagram) {
              onPacket(lane, datagram.content());
            }
          });
    }
  }

  private void onPacket(Lane lane, ByteBuf packet) {
    int start = Rtp.payloadStart(packet);
    if (output == null && start >= 0) {
      Runnable action = onVideo;
      onVideo = () -> {};
      action.run();
    }
    if (output != null && start >= 0) {
      output.send(
          lane,
          Rtp.marker(packet),
          Rtp.timestamp(packet),
          ByteBufUtil.getBytes(packet, start, Rtp.payloadEnd(packet) - start));
    }
  }

  /** Runs an action once, at the next packet that comes while nothing is being transmitted. */
  public void whenSending(Runnable action) {
    onVideo = action;
  }

  @Override
  public void start(Loop loop, MediaSource.Output to, Runnable onFinished) {
    output = to;
  }

  /** The other program decides when keyframes come. */
  @Override
  public void requestKeyframe() {}

  @Override
  public void stop() {
    output = null;
  }

  public void close() {
    channels.forEach(Channel::close);
  }
}
