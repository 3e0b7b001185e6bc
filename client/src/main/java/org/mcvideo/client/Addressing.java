package org.mcvideo.client;

import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.sip.Digest;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * The identity and route of a client's requests, as its registrar told them (TS 24.229 5.1.1.2 and
 * 5.1.2A.1). A client without an {@link ImsIdentity} registers its MCVideo ID.
 */
final class Addressing {
  private static final String INSTANCE = "+sip.instance";

  private final ClientSettings settings;
  private final String registered;
  private final String homeDomain;
  private final String digestUser;
  private List<String> associated = List.of();
  private List<String> serviceRoute = List.of();

  Addressing(ClientSettings settings) {
    this.settings = settings;
    SipUri user =
        SipUri.parse(settings.user())
            .or(() -> SipUri.parse(settings.participating()))
            .orElseThrow();
    registered = settings.ims().map(ImsIdentity::publicIdentity).orElse(settings.user());
    homeDomain = settings.ims().map(ImsIdentity::homeDomain).orElse(user.host());
    digestUser = settings.ims().map(ImsIdentity::privateIdentity).orElse(user.user());
  }

  /** Connecting a UDP socket picks the interface and sends nothing. */
  static InetAddress localAddressFor(InetSocketAddress server) throws IOException {
    try (var probe = new DatagramSocket()) {
      probe.connect(server);
      return InetAddress.getByAddress(probe.getLocalAddress().getAddress());
    }
  }

  SipRequest register(String contact) {
    SipRequest register =
        SipRequest.of("REGISTER", "sip:" + homeDomain)
            .plus("From", "<" + registered + ">")
            .plus("To", "<" + registered + ">");
    return settings.ims().isEmpty()
        ? register.plus("Contact", contact)
        : register
            .plus("Supported", "path")
            .plus("Contact", contact + ";" + INSTANCE + "=" + Syntax.quote(instance()));
  }

  private String instance() {
    return "<" + settings.clientId() + ">";
  }

  /** A core that ignores caller preferences (RFC 3841) forks to each device of an identity. */
  boolean isForAnotherDevice(SipRequest request) {
    List<String> wanted =
        request.headers().values("Accept-Contact").stream()
            .flatMap(value -> HeaderValue.parse(value).parameter(INSTANCE).stream())
            .toList();
    return !wanted.isEmpty() && !wanted.contains(instance());
  }

  /** Another user's client may have had this address before (RFC 3261 8.2.2.1). */
  boolean isForThisUser(McvideoInfo info) {
    return info.get(Param.REQUEST_URI)
        .filter(named -> !info.get(Param.CALLING_GROUP_ID).equals(Optional.of(named)))
        .map(named -> Identity.isSameParty(named, settings.user()))
        .orElse(true);
  }

  /** Before any challenge, the S-CSCF needs the private identity to ask the HSS (5.1.1.2.3). */
  SipRequest withPrivateIdentity(SipRequest register) {
    return settings.ims().isEmpty()
        ? register
        : register.plus(
            "Authorization",
            "Digest username=%s, realm=%s, uri=%s, nonce=\"\", response=\"\""
                .formatted(
                    Syntax.quote(digestUser),
                    Syntax.quote(homeDomain),
                    Syntax.quote(register.uri())));
  }

  SipRequest withDigest(SipRequest register, SipResponse challenge, String password) {
    return register.plus(
        "Authorization",
        Digest.authorization(
            challenge.header("WWW-Authenticate").orElse(""),
            digestUser,
            password,
            "REGISTER",
            register.uri()));
  }

  /** Each 200 replaces what the one before said (RFC 3608 6.1). */
  void onRegistered(SipResponse ok) {
    associated = uris(ok, "P-Associated-URI");
    serviceRoute = uris(ok, "Service-Route");
  }

  private static List<String> uris(SipResponse response, String header) {
    return response.headers().values(header).stream()
        .filter(value -> !value.isBlank())
        .map(value -> HeaderValue.parse(value).uri())
        .toList();
  }

  /** A request outside a dialog. The first associated identity is the default one. */
  SipRequest request(String method, String to) {
    if (settings.ims().isEmpty() && settings.password().isEmpty()) {
      return Mcvideo.request(method, registered, to);
    }
    String own =
        settings
            .ims()
            .flatMap(ImsIdentity::preferred)
            .or(() -> associated.stream().findFirst())
            .orElse(registered);
    return Mcvideo.request(method, own, to).plus("P-Preferred-Identity", "<" + own + ">");
  }

  /**
   * Without Service-Route there is no Route header, so that a large request stays on the flow by
   * which the server or a plain proxy knows the client.
   */
  Hop hop(Flow flow) {
    return serviceRoute.isEmpty()
        ? Hop.direct(flow)
        : Hop.preloaded(
            flow,
            Stream.concat(Stream.of(flow.remoteUri() + ";lr"), serviceRoute.stream()).toList());
  }
}
