package org.mcvideo.cli.lab.ims;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.mcvideo.cli.lab.ims.Avp.Name.AUTH_APPLICATION_ID;
import static org.mcvideo.cli.lab.ims.Avp.Name.AUTH_SESSION_STATE;
import static org.mcvideo.cli.lab.ims.Avp.Name.DIGEST_ALGORITHM;
import static org.mcvideo.cli.lab.ims.Avp.Name.DIGEST_HA1;
import static org.mcvideo.cli.lab.ims.Avp.Name.DIGEST_QOP;
import static org.mcvideo.cli.lab.ims.Avp.Name.DIGEST_REALM;
import static org.mcvideo.cli.lab.ims.Avp.Name.EXPERIMENTAL_RESULT;
import static org.mcvideo.cli.lab.ims.Avp.Name.EXPERIMENTAL_RESULT_CODE;
import static org.mcvideo.cli.lab.ims.Avp.Name.HOST_IP_ADDRESS;
import static org.mcvideo.cli.lab.ims.Avp.Name.ORIGIN_HOST;
import static org.mcvideo.cli.lab.ims.Avp.Name.ORIGIN_REALM;
import static org.mcvideo.cli.lab.ims.Avp.Name.PRODUCT_NAME;
import static org.mcvideo.cli.lab.ims.Avp.Name.PUBLIC_IDENTITY;
import static org.mcvideo.cli.lab.ims.Avp.Name.RESULT_CODE;
import static org.mcvideo.cli.lab.ims.Avp.Name.SIP_AUTHENTICATION_SCHEME;
import static org.mcvideo.cli.lab.ims.Avp.Name.SIP_AUTH_DATA_ITEM;
import static org.mcvideo.cli.lab.ims.Avp.Name.SIP_DIGEST_AUTHENTICATE;
import static org.mcvideo.cli.lab.ims.Avp.Name.SIP_NUMBER_AUTH_ITEMS;
import static org.mcvideo.cli.lab.ims.Avp.Name.SUPPORTED_VENDOR_ID;
import static org.mcvideo.cli.lab.ims.Avp.Name.USER_DATA;
import static org.mcvideo.cli.lab.ims.Avp.Name.USER_NAME;
import static org.mcvideo.cli.lab.ims.Avp.Name.VENDOR_ID;
import static org.mcvideo.cli.lab.ims.Avp.Name.VENDOR_SPECIFIC_APPLICATION_ID;

import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import org.mcvideo.sip.message.Syntax;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * As much of an HSS as one S-CSCF needs (TS 29.228, TS 29.229): digest credentials and profiles. It
 * listens on loopback, asks nobody who they are, and keeps no registration state.
 */
final class Hss implements AutoCloseable {
  /** Kamailio connects to a peer's Diameter identity, so that must resolve. */
  static final String HOST = "127.0.0.1";

  static final int CX = 16_777_216;

  /** The S-CSCF's watchdog speaks more often than this. */
  private static final int SILENCE_MILLIS = 90_000;

  private static final Logger LOG = LoggerFactory.getLogger(Hss.class);

  private static final int CAPABILITIES_EXCHANGE = 257;
  private static final int DEVICE_WATCHDOG = 280;
  private static final int DISCONNECT_PEER = 282;
  private static final int SERVER_ASSIGNMENT = 301;
  private static final int MULTIMEDIA_AUTH = 303;

  private static final Avp SUCCESS = RESULT_CODE.of(2001);
  private static final Avp COMMAND_UNSUPPORTED = RESULT_CODE.of(3001);
  private static final Avp USER_UNKNOWN = cxError(5001);
  private static final Avp IDENTITIES_DONT_MATCH = cxError(5002);
  private static final Avp NO_STATE_MAINTAINED = AUTH_SESSION_STATE.of(1);
  private static final Avp APPLICATION =
      VENDOR_SPECIFIC_APPLICATION_ID.of(VENDOR_ID.of(Avp.VENDOR_3GPP), AUTH_APPLICATION_ID.of(CX));

  private final List<Subscriber> subscribers;
  private final Function<Subscriber, String> profiles;
  private final ServerSocket listener =
      new ServerSocket(0, 1, Syntax.ipLiteral(HOST).orElseThrow());

  Hss(List<Subscriber> subscribers, Function<Subscriber, String> profiles) throws IOException {
    this.subscribers = subscribers;
    this.profiles = profiles;
    var thread = new Thread(this::serve, "hss");
    thread.setDaemon(true);
    thread.start();
  }

  int port() {
    return listener.getLocalPort();
  }

  /** One connection at a time, as there is one S-CSCF. */
  private void serve() {
    while (!listener.isClosed()) {
      try (Socket peer = listener.accept()) {
        peer.setSoTimeout(SILENCE_MILLIS);
        var in = new DataInputStream(new BufferedInputStream(peer.getInputStream()));
        while (!listener.isClosed()) {
          peer.getOutputStream().write(answer(DiameterRequest.read(in)));
        }
      } catch (EOFException e) {
        LOG.debug("the S-CSCF has closed its Diameter connection");
      } catch (IOException e) {
        if (!listener.isClosed()) {
          LOG.warn("the Diameter connection has failed: {}", e.getMessage());
        }
      }
    }
  }

  private byte[] answer(DiameterRequest request) {
    List<Avp> avps =
        new ArrayList<>(List.of(ORIGIN_HOST.of(HOST), ORIGIN_REALM.of(Subscriber.DOMAIN)));
    avps.addAll(
        switch (request.command()) {
          case CAPABILITIES_EXCHANGE ->
              List.of(
                  SUCCESS,
                  HOST_IP_ADDRESS.of(new byte[] {0, 1, 127, 0, 0, 1}),
                  VENDOR_ID.of(0),
                  PRODUCT_NAME.of("mcvideo lab HSS"),
                  SUPPORTED_VENDOR_ID.of(Avp.VENDOR_3GPP),
                  APPLICATION);
          case DEVICE_WATCHDOG, DISCONNECT_PEER -> List.of(SUCCESS);
          case MULTIMEDIA_AUTH -> forSubscriber(request, Hss::credentials);
          case SERVER_ASSIGNMENT ->
              forSubscriber(request, known -> List.of(USER_DATA.of(profiles.apply(known))));
          default -> List.of(COMMAND_UNSUPPORTED);
        });
    return request.answer(avps.contains(COMMAND_UNSUPPORTED), avps);
  }

  /** The checks that TS 29.228 6.1.2.1 and 6.3.1 both begin with. */
  private List<Avp> forSubscriber(DiameterRequest request, Function<Subscriber, List<Avp>> data) {
    String publicIdentity = request.text(PUBLIC_IDENTITY).orElse("");
    Optional<Subscriber> owner =
        subscribers.stream()
            .filter(subscriber -> subscriber.implicitSet().contains(publicIdentity))
            .findFirst();
    String privateIdentity =
        request.text(USER_NAME).or(() -> owner.map(Subscriber::privateIdentity)).orElse("");
    List<Avp> avps =
        new ArrayList<>(
            List.of(
                APPLICATION,
                NO_STATE_MAINTAINED,
                USER_NAME.of(privateIdentity),
                PUBLIC_IDENTITY.of(publicIdentity)));
    if (owner.isEmpty()) {
      avps.add(USER_UNKNOWN);
    } else if (!owner.get().privateIdentity().equals(privateIdentity)) {
      avps.add(IDENTITIES_DONT_MATCH);
    } else {
      avps.add(SUCCESS);
      avps.addAll(data.apply(owner.get()));
    }
    return avps;
  }

  private static List<Avp> credentials(Subscriber subscriber) {
    String a1 =
        subscriber.privateIdentity() + ":" + Subscriber.DOMAIN + ":" + subscriber.password();
    return List.of(
        SIP_NUMBER_AUTH_ITEMS.of(1),
        SIP_AUTH_DATA_ITEM.of(
            SIP_AUTHENTICATION_SCHEME.of("SIP Digest"),
            SIP_DIGEST_AUTHENTICATE.of(
                DIGEST_REALM.of(Subscriber.DOMAIN),
                DIGEST_ALGORITHM.of("MD5"),
                DIGEST_QOP.of("auth"),
                DIGEST_HA1.of(md5(a1)))));
  }

  private static String md5(String text) {
    try {
      return HexFormat.of()
          .formatHex(MessageDigest.getInstance("MD5").digest(text.getBytes(UTF_8)));
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }

  private static Avp cxError(int code) {
    return EXPERIMENTAL_RESULT.of(VENDOR_ID.of(Avp.VENDOR_3GPP), EXPERIMENTAL_RESULT_CODE.of(code));
  }

  @Override
  public void close() throws IOException {
    listener.close();
  }
}
