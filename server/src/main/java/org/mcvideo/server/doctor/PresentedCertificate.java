package org.mcvideo.server.doctor;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.security.GeneralSecurityException;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManager;
import javax.net.ssl.X509TrustManager;

/** Sees which certificate a TLS server presents. It trusts none, so the handshake never ends. */
final class PresentedCertificate implements X509TrustManager {
  private Optional<X509Certificate> seen = Optional.empty();

  private PresentedCertificate() {}

  /** Empty if nothing there speaks TLS. {@code from} is the local address, with port 0. */
  static Optional<X509Certificate> at(
      InetSocketAddress from, InetSocketAddress server, Duration patience) {
    var witness = new PresentedCertificate();
    try (var plain = new Socket()) {
      plain.bind(from);
      plain.connect(server, (int) patience.toMillis());
      plain.setSoTimeout((int) patience.toMillis());
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(null, new TrustManager[] {witness}, null);
      ((SSLSocket)
              context
                  .getSocketFactory()
                  .createSocket(plain, server.getHostString(), server.getPort(), true))
          .startHandshake();
      return witness.seen;
    } catch (IOException | GeneralSecurityException e) {
      return witness.seen;
    }
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String type) throws CertificateException {
    seen = Optional.of(chain[0]);
    throw new CertificateException("only looking");
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String type) throws CertificateException {
    throw new CertificateException("only looking");
  }

  @Override
  public X509Certificate[] getAcceptedIssuers() {
    return new X509Certificate[0];
  }
}
