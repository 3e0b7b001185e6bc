package org.mcvideo.sip.transport;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNull;

import io.netty.channel.Channel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PublicKey;
import java.security.Signature;
import java.security.SignatureException;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.SSLPeerUnverifiedException;
import org.jspecify.annotations.Nullable;

/** A certificate to present, and the authorities whose certificates we believe. */
public final class Tls {
  private static final List<String> PROTOCOLS = List.of("TLSv1.3", "TLSv1.2");

  /** How a SIP server's certificate must name it. */
  public enum Names {
    /** What only HTTPS allows, such as a wildcard, is accepted with a warning. */
    LENIENT,
    /** As RFC 5922 section 7 says. */
    STRICT
  }

  private final @Nullable SslContext server;
  private final SslContext client;

  /** The client's, with the names of SIP in place of those of HTTPS. */
  private final SslContext sipClient;

  private Tls(@Nullable SslContext server, SslContext client) {
    this(server, client, client);
  }

  private Tls(@Nullable SslContext server, SslContext client, SslContext sipClient) {
    this.sipClient = sipClient;
    this.server = server;
    this.client = client;
  }

  /**
   * Reads PEM files. Without {@code trust}, servers are checked against the JDK's authorities and
   * no client certificate is asked for.
   */
  public static Tls load(Optional<Path> certificate, Optional<Path> key, Optional<Path> trust)
      throws IOException {
    return load(certificate, key, trust, Names.LENIENT);
  }

  public static Tls load(
      Optional<Path> certificate, Optional<Path> key, Optional<Path> trust, Names names)
      throws IOException {
    for (Path file : Stream.of(certificate, key, trust).flatMap(Optional::stream).toList()) {
      if (!Files.isReadable(file)) {
        throw new IOException("cannot read " + file);
      }
    }
    try {
      SslContextBuilder client =
          SslContextBuilder.forClient()
              .protocols(PROTOCOLS)
              .endpointIdentificationAlgorithm("HTTPS");
      trust.ifPresent(file -> client.trustManager(file.toFile()));
      if (certificate.isEmpty() || key.isEmpty()) {
        return new Tls(
            null, client.build(), client.trustManager(new DomainTrust(trust, names)).build());
      }
      SslContextBuilder server =
          SslContextBuilder.forServer(certificate.get().toFile(), key.get().toFile())
              .protocols(PROTOCOLS);
      requireMatch(certificate.get(), key.get());
      // Direct clients have no certificate, so it is optional; a peer's entry can demand one.
      trust.ifPresent(file -> server.trustManager(file.toFile()).clientAuth(ClientAuth.OPTIONAL));
      return new Tls(
          server.build(),
          client.keyManager(certificate.get().toFile(), key.get().toFile()).build(),
          client.trustManager(new DomainTrust(trust, names)).build());
    } catch (IllegalArgumentException e) {
      throw new IOException(
          e.getMessage() + " (certificates must be PEM, and the key unencrypted PKCS #8 PEM)", e);
    }
  }

  /**
   * For servers that all hold one key with its certificate, and believe only those who hold it too.
   */
  public static Tls shared(Path pem) throws IOException {
    load(Optional.of(pem), Optional.of(pem), Optional.of(pem));
    File file = pem.toFile();
    return new Tls(
        SslContextBuilder.forServer(file, file)
            .protocols("TLSv1.3")
            .trustManager(file)
            .clientAuth(ClientAuth.REQUIRE)
            .build(),
        SslContextBuilder.forClient()
            .protocols("TLSv1.3")
            .endpointIdentificationAlgorithm(null)
            .keyManager(file, file)
            .trustManager(file)
            .build());
  }

  /**
   * A renewal that replaced only one of the two files would otherwise show at the first handshake.
   */
  private static void requireMatch(Path certificate, Path key) throws IOException {
    Matcher pem =
        Pattern.compile("BEGIN PRIVATE KEY-+([^-]+)").matcher(Files.readString(key, ISO_8859_1));
    // One file may hold both, in either order.
    String chain = Files.readString(certificate, ISO_8859_1);
    try (InputStream in =
        new ByteArrayInputStream(
            chain
                .substring(Math.max(0, chain.indexOf("-----BEGIN CERTIFICATE")))
                .getBytes(ISO_8859_1))) {
      PublicKey offered =
          java.security.cert.CertificateFactory.getInstance("X.509")
              .generateCertificate(in)
              .getPublicKey();
      String algorithm =
          Map.of("RSA", "SHA256withRSA", "EC", "SHA256withECDSA").get(offered.getAlgorithm());
      if (algorithm == null || !pem.find()) {
        return;
      }
      Signature signature = Signature.getInstance(algorithm);
      signature.initSign(
          KeyFactory.getInstance(offered.getAlgorithm())
              .generatePrivate(
                  new PKCS8EncodedKeySpec(Base64.getMimeDecoder().decode(pem.group(1)))));
      byte[] proof = signature.sign();
      signature.initVerify(offered);
      if (!signature.verify(proof)) {
        throw new SignatureException();
      }
    } catch (GeneralSecurityException e) {
      throw new IOException(key + " is not the key of " + certificate, e);
    }
  }

  /** For a server that is not Netty's. */
  public javax.net.ssl.SSLContext serverContext() {
    return ((io.netty.handler.ssl.JdkSslContext) requireNonNull(server)).context();
  }

  public javax.net.ssl.SSLContext clientContext() {
    return ((io.netty.handler.ssl.JdkSslContext) client).context();
  }

  public SslHandler accept(Channel channel) {
    return requireNonNull(server).newHandler(channel.alloc());
  }

  public SslHandler connect(Channel channel, String expectedName, int port) {
    return sipClient.newHandler(channel.alloc(), expectedName, port);
  }

  /** The names and addresses in the verified certificate of a connection's peer. */
  static List<String> certifiedNames(Channel channel) {
    SslHandler handler = channel.pipeline().get(SslHandler.class);
    if (handler == null || !handler.handshakeFuture().isSuccess()) {
      return List.of();
    }
    try {
      return DomainTrust.namesIn(
          (X509Certificate) handler.engine().getSession().getPeerCertificates()[0]);
    } catch (SSLPeerUnverifiedException | CertificateParsingException e) {
      return List.of();
    }
  }
}
