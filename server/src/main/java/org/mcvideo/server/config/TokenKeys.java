package org.mcvideo.server.config;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.OctetKeyPair;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jose.util.Base64URL;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.interfaces.ECPublicKey;
import java.security.interfaces.EdECPublicKey;
import java.security.interfaces.RSAPublicKey;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.X509EncodedKeySpec;
import java.text.ParseException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Optional;
import org.mcvideo.runtime.WebClient;
import org.mcvideo.xml.config.XmlNode;

/** Reads the tokens element, with the keys that it names. */
final class TokenKeys {
  private TokenKeys() {}

  static ServerSettings.Tokens read(XmlNode tokens, Path folder) {
    XmlNode source = tokens.children().get(0);
    Optional<JWKSet> keys = Optional.empty();
    Optional<URI> url = Optional.empty();
    try {
      if (source.name().equals("discovery")) {
        if (!source.text().isEmpty()) {
          source.error("<discovery/> takes no text: its URL follows from the issuer attribute");
        }
      } else if (source.name().equals("public-key")) {
        keys =
            Optional.of(
                new JWKSet(jwk(publicKey(Files.readString(folder.resolve(source.text()))))));
      } else if (source.text().matches("https?://.*")) {
        url = Optional.of(new URI(source.text()));
        if (url.get().getHost() == null) {
          source.error(source.text() + " has no valid host name");
        } else if (!WebClient.isSafe(url.get())) {
          source.error("a JWKS off loopback must be fetched with https");
        }
      } else if (source.name().equals("jwks")) {
        SigningKeys signing = SigningKeys.parse(Files.readString(folder.resolve(source.text())));
        signing.flaws().forEach(source::warning);
        keys = Optional.of(signing.keys());
      }
    } catch (NoSuchFileException e) {
      source.error("the file " + e.getFile() + " does not exist");
    } catch (IOException
        | ParseException
        | GeneralSecurityException
        | URISyntaxException
        | IllegalArgumentException e) {
      source.error("cannot read the keys in " + source.text() + ": " + e.getMessage());
    }
    if (keys.filter(JWKSet::isEmpty).isPresent()) {
      source.error(source.text() + " holds no public key");
    }
    String issuer = tokens.attribute("issuer").orElseThrow();
    boolean discovery = source.name().equals("discovery");
    if (discovery && !isDiscoverable(issuer)) {
      tokens.error(
          "with <discovery/>, the issuer must be an https URL without a query, or an http URL on"
              + " loopback, and not \""
              + issuer
              + "\"");
    }
    if (!discovery
        && url.isEmpty()
        && (source.attribute("trust").isPresent() || source.attribute("refresh").isPresent())) {
      source.warning("trust and refresh have no effect on a JWK set in a file");
    }
    return new ServerSettings.Tokens(
        issuer, tokens.attribute("audience"), keys, url, fetching(source, discovery, folder));
  }

  private static boolean isDiscoverable(String issuer) {
    try {
      var url = new URI(issuer);
      return WebClient.isSafe(url) && url.getRawQuery() == null && url.getRawFragment() == null;
    } catch (URISyntaxException e) {
      return false;
    }
  }

  private static KeyFetching fetching(XmlNode source, boolean discovery, Path folder) {
    List<Certificate> trust = List.of();
    try {
      if (source.attribute("trust").isPresent()) {
        trust = WebClient.authorities(folder.resolve(source.attribute("trust").get()));
      }
    } catch (NoSuchFileException e) {
      source.error("the file " + e.getFile() + " does not exist");
    } catch (IOException | IllegalArgumentException e) {
      source.error("cannot read the trusted certificates: " + e.getMessage());
    }
    return new KeyFetching(
        discovery,
        trust,
        source
            .attribute("refresh")
            .map(seconds -> Duration.ofSeconds(Long.parseLong(seconds.strip())))
            .orElse(KeyFetching.DEFAULT.refresh()));
  }

  private static PublicKey publicKey(String pem) throws GeneralSecurityException {
    if (pem.contains("BEGIN CERTIFICATE")) {
      return CertificateFactory.getInstance("X.509")
          .generateCertificate(new ByteArrayInputStream(pem.getBytes(UTF_8)))
          .getPublicKey();
    }
    if (!pem.contains("BEGIN PUBLIC KEY")) {
      throw new InvalidKeySpecException("it holds neither a PEM public key nor a certificate");
    }
    var spec =
        new X509EncodedKeySpec(
            Base64.getMimeDecoder().decode(pem.replaceAll("-----[A-Z ]+-----", "")));
    var failure = new InvalidKeySpecException("the key is not RSA, EC or EdDSA");
    for (String algorithm : List.of("RSA", "EC", "EdDSA")) {
      try {
        return KeyFactory.getInstance(algorithm).generatePublic(spec);
      } catch (InvalidKeySpecException e) {
        failure.addSuppressed(e);
      }
    }
    throw failure;
  }

  private static JWK jwk(PublicKey key) throws InvalidKeySpecException {
    if (key instanceof RSAPublicKey rsa) {
      return new RSAKey.Builder(rsa).build();
    }
    if (key instanceof ECPublicKey ec) {
      return new ECKey.Builder(Curve.forECParameterSpec(ec.getParams()), ec).build();
    }
    if (key instanceof EdECPublicKey edwards) {
      // The key follows 12 octets of SubjectPublicKeyInfo (RFC 8410 4).
      byte[] encoded = key.getEncoded();
      return new OctetKeyPair.Builder(
              Curve.parse(edwards.getParams().getName()),
              Base64URL.encode(Arrays.copyOfRange(encoded, 12, encoded.length)))
          .build();
    }
    throw new InvalidKeySpecException("the key is not RSA, EC or EdDSA");
  }
}
