package org.mcvideo.server.participating;

import java.util.Optional;
import org.mcvideo.media.net.HopProtection;
import org.mcvideo.media.net.Pulse;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.server.keys.Link;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Sdp;

/** With the controlling function in this process, the client's media goes straight to it. */
final class DirectPath implements MediaPath {
  private final Optional<HopProtection> hop;
  private final Pulse pulse = new Pulse();
  private Optional<SessionMedia> client = Optional.empty();
  private Optional<SessionMedia> server = Optional.empty();

  DirectPath(Optional<HopProtection> hop) {
    this.hop = hop;
  }

  @Override
  public Body keys() {
    Body body = Body.EMPTY.with(Link.CLIENT_PULSE, pulse);
    return hop.map(keys -> body.with(Link.CLIENT_KEYS, keys)).orElse(body);
  }

  @Override
  public Sdp toServer(SessionMedia fromClient) {
    client = Optional.of(fromClient);
    return fromClient.sdp();
  }

  @Override
  public Sdp toClient(SessionMedia fromServer) {
    server = Optional.of(fromServer);
    return fromServer.sdp();
  }

  @Override
  public Sdp proposeToServer(SessionMedia fromClient) {
    return fromClient.sdp();
  }

  @Override
  public Sdp proposeToClient(SessionMedia fromServer) {
    return fromServer.sdp();
  }

  @Override
  public Optional<SessionMedia> clientMedia() {
    return client;
  }

  @Override
  public Optional<SessionMedia> serverMedia() {
    return server;
  }

  @Override
  public Pulse clientPulse() {
    return pulse;
  }

  /** A function of this process is never probed. */
  @Override
  public Pulse serverPulse() {
    return new Pulse();
  }

  @Override
  public void close() {}
}
