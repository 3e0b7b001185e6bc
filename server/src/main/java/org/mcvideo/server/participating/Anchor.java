package org.mcvideo.server.participating;

import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.Relay;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.media.net.Endpoint;
import org.mcvideo.media.net.HopProtection;
import org.mcvideo.media.net.Peer;
import org.mcvideo.media.net.Pulse;
import org.mcvideo.protocol.ControlParameters;
import org.mcvideo.protocol.SdpOrigin;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Destination;
import org.mcvideo.server.keys.Link;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.Sdp;

/**
 * A relay's two SDP exchanges (TS 24.281 6.3.2.1.1, 6.3.2.2.1): our addresses, the other side's
 * terms.
 */
final class Anchor implements MediaPath {
  private final Context context;
  private final Relay relay;
  private final Side client;
  private Side server;
  private final boolean srtp;

  /** Throws if there are no ports, or none of the media's IP version. */
  Anchor(
      Context context,
      SessionMedia first,
      Optional<HopProtection> clientHop,
      Link serverLink,
      boolean urgent,
      Consumer<ControlMessage> sessionControl)
      throws IOException {
    if (!urgent) {
      context.media().requireUnreservedPorts();
    }
    this.context = context;
    InetAddress local =
        context
            .mediaAddress(first)
            .orElseThrow(() -> new IOException("no media address of that IP version"))
            .bound();
    relay =
        context
            .media()
            .openRelay(
                local,
                context.config().server().media().latching(),
                message -> context.loop().execute(() -> sessionControl.accept(message)));
    srtp = first.isProtected();
    client =
        new Side(
            relay.clientSsrc(),
            false,
            endpoint -> relay.connectClient(endpoint.over(clientHop, true)));
    server = serverSide(false, serverLink);
  }

  private Side serverSide(boolean local, Link link) {
    relay.expectServer();
    // New for each call, so that nothing of the last one can be replayed.
    int ssrc = Peer.newSsrc();
    return new Side(
        ssrc, local, endpoint -> relay.connectServer(endpoint.over(link.media(), false), ssrc));
  }

  @Override
  public void redirect(Destination function) {
    newServer(function);
  }

  Relay relay() {
    return relay;
  }

  boolean fits(SessionMedia media) {
    return media.isProtected() == srtp
        && media.isIpv6() == relay.localAddress().getAddress() instanceof Inet6Address;
  }

  /** For a pre-established session's next call. */
  void newServer(Destination function) {
    relay.disconnectServer();
    server = serverSide(function.local(), function.link());
  }

  @Override
  public Sdp toServer(SessionMedia fromClient) {
    client.receive(fromClient);
    return proposeToServer(fromClient);
  }

  @Override
  public Sdp proposeToServer(SessionMedia fromClient) {
    return server.describe(fromClient, fromClient.parameters());
  }

  @Override
  public Sdp toClient(SessionMedia fromServer) {
    server.receive(fromServer);
    return proposeToClient(fromServer);
  }

  @Override
  public Sdp proposeToClient(SessionMedia fromServer) {
    return client.describe(fromServer, fromServer.parameters());
  }

  @Override
  public Optional<SessionMedia> clientMedia() {
    return Optional.ofNullable(client.theirs);
  }

  @Override
  public Optional<SessionMedia> serverMedia() {
    return Optional.ofNullable(server.theirs);
  }

  @Override
  public Pulse clientPulse() {
    return relay.clientPulse();
  }

  @Override
  public Pulse serverPulse() {
    return relay.serverPulse();
  }

  /** Our answer to an offer of the client that goes no further. */
  Sdp answerClient(SessionMedia offer, ControlParameters parameters) {
    client.receive(offer);
    return client.describe(offer, parameters);
  }

  @Override
  public void close() {
    relay.close();
  }

  private final class Side {
    private final int ssrc;
    private final boolean inProcess;
    private final Consumer<Endpoint> connect;
    private final SdpOrigin origin = new SdpOrigin();
    private @Nullable SessionMedia theirs;
    private @Nullable SessionMedia ours;

    Side(int ssrc, boolean inProcess, Consumer<Endpoint> connect) {
      this.ssrc = ssrc;
      this.inProcess = inProcess;
      this.connect = connect;
    }

    private void requireProtection(SessionMedia media) {
      if (media.isProtected() != srtp) {
        throw new MalformedException("a session cannot change between RTP and SRTP");
      }
    }

    void receive(SessionMedia media) {
      requireProtection(media);
      theirs = media;
      connect.accept(media.endpoint(ours == null ? media : ours));
    }

    /** The lines that this side last sent, or if it has sent none, the other side's. */
    Sdp describe(SessionMedia other, ControlParameters parameters) {
      requireProtection(other);
      InetSocketAddress address = context.advertised(relay.localAddress(), inProcess);
      ControlParameters own = parameters.withSsrc(ControlParameters.Name.TRANSMISSION_SSRC, ssrc);
      Sdp sdp =
          origin.stamp(
              (theirs == null
                  ? other.passedOn(address, own)
                  : (srtp ? theirs.withFormatsOf(other) : theirs).reply(address, own)));
      ours = new SessionMedia(sdp);
      return sdp;
    }
  }
}
