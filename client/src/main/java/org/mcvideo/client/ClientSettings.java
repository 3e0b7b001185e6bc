package org.mcvideo.client;

import java.net.InetSocketAddress;
import java.util.Optional;
import java.util.function.Function;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.Tls;

/**
 * Who a client is and where its server is.
 *
 * @param token the access token; with {@code tokens}, the one to use until the source gives one
 * @param password if present, the server address is an IMS core, which the client registers with
 * @param resourcePriority the value for each state of a call
 * @param adHocSupported what the service configuration says about ad hoc calls
 * @param security if present, the client uploads a CSK and protects its calls
 * @param tokens if present, the client asks it for a token before each authorisation and refresh
 * @param ims if present, the client registers these identities in place of its MCVideo ID
 */
public record ClientSettings(
    String user,
    String clientId,
    String token,
    InetSocketAddress server,
    Flow.Transport transport,
    Optional<Tls> tls,
    Optional<String> password,
    String participating,
    String preEstablished,
    boolean automaticAnswer,
    Function<Urgency, String> resourcePriority,
    boolean adHocSupported,
    Optional<ClientSecurity> security,
    Optional<TokenSource> tokens,
    Optional<ImsIdentity> ims) {
  /** A client with one fixed token. */
  public ClientSettings(
      String user,
      String clientId,
      String token,
      InetSocketAddress server,
      Flow.Transport transport,
      Optional<Tls> tls,
      Optional<String> password,
      String participating,
      String preEstablished,
      boolean automaticAnswer,
      Function<Urgency, String> resourcePriority,
      boolean adHocSupported,
      Optional<ClientSecurity> security) {
    this(
        user,
        clientId,
        token,
        server,
        transport,
        tls,
        password,
        participating,
        preEstablished,
        automaticAnswer,
        resourcePriority,
        adHocSupported,
        security,
        Optional.empty(),
        Optional.empty());
  }

  /** A client without keys. */
  public ClientSettings(
      String user,
      String clientId,
      String token,
      InetSocketAddress server,
      Flow.Transport transport,
      Optional<Tls> tls,
      Optional<String> password,
      String participating,
      String preEstablished,
      boolean automaticAnswer,
      Function<Urgency, String> resourcePriority,
      boolean adHocSupported) {
    this(
        user,
        clientId,
        token,
        server,
        transport,
        tls,
        password,
        participating,
        preEstablished,
        automaticAnswer,
        resourcePriority,
        adHocSupported,
        Optional.empty());
  }

  /** These settings with a source of fresh tokens. */
  public ClientSettings withTokens(TokenSource source) {
    return new ClientSettings(
        user,
        clientId,
        token,
        server,
        transport,
        tls,
        password,
        participating,
        preEstablished,
        automaticAnswer,
        resourcePriority,
        adHocSupported,
        security,
        Optional.of(source),
        ims);
  }

  /** These settings for a subscriber of an IMS core. */
  public ClientSettings withIms(ImsIdentity identity, String digestPassword) {
    return new ClientSettings(
        user,
        clientId,
        token,
        server,
        transport,
        tls,
        Optional.of(digestPassword),
        participating,
        preEstablished,
        automaticAnswer,
        resourcePriority,
        adHocSupported,
        security,
        tokens,
        Optional.of(identity));
  }
}
