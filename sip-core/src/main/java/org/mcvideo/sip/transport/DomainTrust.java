package org.mcvideo.sip.transport;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509ExtendedTrustManager;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Checks that a server's certificate is for the SIP domain that we called (RFC 5922 section 7).
 * What only the rules of HTTPS accept, as a common name or a wildcard, is left to them.
 */
final class DomainTrust extends X509ExtendedTrustManager {
  private static final Logger LOG = LoggerFactory.getLogger(DomainTrust.class);
  private static final Pattern CERTIFICATE =
      Pattern.compile("-+BEGIN [^-]*CERTIFICATE-+([^-]+)-+END");
  private static final int DNS_NAME = 2;
  private static final int URI = 6;
  private static final int IP_ADDRESS = 7;
  private static final int MAX_WARNED = 256;

  private final X509ExtendedTrustManager authorities;
  private final Tls.Names rules;
  private final Set<String> warned = ConcurrentHashMap.newKeySet();

  DomainTrust(Optional<Path> trust, Tls.Names rules) throws IOException {
    this.rules = rules;
    try {
      var factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
      factory.init(trust.isEmpty() ? null : read(trust.get()));
      authorities = (X509ExtendedTrustManager) factory.getTrustManagers()[0];
    } catch (GeneralSecurityException e) {
      throw new IOException("cannot read the trusted certificates: " + e.getMessage(), e);
    }
  }

  private static KeyStore read(Path file) throws IOException, GeneralSecurityException {
    var store = KeyStore.getInstance(KeyStore.getDefaultType());
    store.load(null, null);
    for (Matcher pem = CERTIFICATE.matcher(Files.readString(file, ISO_8859_1)); pem.find(); ) {
      store.setCertificateEntry(
          Integer.toString(pem.start()),
          CertificateFactory.getInstance("X.509")
              .generateCertificate(
                  new ByteArrayInputStream(Base64.getMimeDecoder().decode(pem.group(1)))));
    }
    return store;
  }

  /** 7.1: DNS names, and the hosts of sip URIs that name no user; and IP addresses. */
  static List<String> namesIn(X509Certificate certificate) throws CertificateParsingException {
    return Stream.of(
            domainsIn(certificate),
            altNames(certificate, DNS_NAME),
            altNames(certificate, IP_ADDRESS))
        .flatMap(List::stream)
        .toList();
  }

  private static List<String> domainsIn(X509Certificate certificate)
      throws CertificateParsingException {
    return altNames(certificate, URI).stream()
        .filter(text -> text.startsWith("sip:") && !text.contains("@") && !text.contains("?"))
        .flatMap(text -> SipUri.parse(text).stream())
        .map(SipUri::host)
        .toList();
  }

  private static List<String> altNames(X509Certificate certificate, int type)
      throws CertificateParsingException {
    return Objects.requireNonNullElse(certificate.getSubjectAlternativeNames(), List.<List<?>>of())
        .stream()
        .filter(name -> name.get(0).equals(type))
        .map(name -> String.valueOf(name.get(1)).toLowerCase(Locale.ROOT))
        .toList();
  }

  /**
   * SIP URIs count alone. Without any, DNS names do, and the common name only if there is no other.
   */
  private static boolean isForDomain(X509Certificate certificate, String host)
      throws CertificateParsingException {
    List<String> domains = domainsIn(certificate);
    if (certificate.getSubjectAlternativeNames() == null) {
      return List.of(
              certificate
                  .getSubjectX500Principal()
                  .getName()
                  .toLowerCase(Locale.ROOT)
                  .split(",", -1))
          .contains("cn=" + host);
    }
    return (domains.isEmpty() ? altNames(certificate, DNS_NAME) : domains).contains(host);
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
      throws CertificateException {
    String host = engine.getPeerHost().toLowerCase(Locale.ROOT).replaceFirst("\\.$", "");
    if (domainsIn(chain[0]).contains(host)) {
      authorities.checkServerTrusted(chain, authType);
      return;
    }
    authorities.checkServerTrusted(chain, authType, engine);
    if (Syntax.ipLiteral(host).isEmpty() && !isForDomain(chain[0], host)) {
      String flaw =
          "the certificate covers "
              + host
              + " only by a wildcard or another name that RFC 5922 section 7 excludes";
      if (rules == Tls.Names.STRICT) {
        throw new CertificateException(flaw);
      }
      if (warned.size() < MAX_WARNED && warned.add(host)) {
        LOG.warn("{}; to refuse it, set strict-names=\"true\" on <tls>", flaw);
      }
    }
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType, Socket socket)
      throws CertificateException {
    authorities.checkServerTrusted(chain, authType, socket);
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType)
      throws CertificateException {
    authorities.checkServerTrusted(chain, authType);
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
      throws CertificateException {
    authorities.checkClientTrusted(chain, authType, engine);
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType, Socket socket)
      throws CertificateException {
    authorities.checkClientTrusted(chain, authType, socket);
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType)
      throws CertificateException {
    authorities.checkClientTrusted(chain, authType);
  }

  @Override
  public X509Certificate[] getAcceptedIssuers() {
    return authorities.getAcceptedIssuers();
  }
}
